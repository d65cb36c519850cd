"""The doctor's checks. Each gives a level, what it found, and the cure."""

import json
import time
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Literal, NamedTuple

from appliance.capture import CaptureSettings, View
from appliance.capture.device import Device
from appliance.capture.sources import parse_source
from appliance.capture.sources.base import AttentionError, DeviceError
from appliance.cards.codes.trust import signed_by_trusted
from appliance.cards.privacy import PrivacySettings
from appliance.counter.settings import CounterSettings
from appliance.device.binding import binding_kind
from appliance.device.health import Health
from appliance.device.slots import running_system
from appliance.device.system_update import last_failure
from appliance.device.update import FAILED
from appliance.errors import MissingModelError
from appliance.headquarters.settings import HeadquartersSettings
from appliance.paths import MODELS, SPECIMENS
from appliance.records import Store
from appliance.records.clock import LOCAL
from appliance.records.database import KIOSK_CURE
from appliance.records.settings import StoreSettings
from appliance.schema import Reason
from appliance.settings import Settings, load_section, load_settings, settings_file
from appliance.sync import sync_status
from appliance.sync.enrolment import check_url
from appliance.sync.settings import SyncSettings

Level = Literal["ok", "warn", "fail", "unknown"]

OVERLAY_SETTING, MOUNTS = Path("/etc/overlayroot.local.conf"), Path("/proc/self/mounts")
# A Pi slows itself down from 80 °C.
_WARM, _HOT = 70, 80
# Typing a card takes about a minute; a reading this slow has lost most of its worth.
_SLOW_SECONDS = 15
# Fewer across a frame, and the smallest print on a card is under ten pixels high.
_FEWEST_COLUMNS = 1280
_NETWORKS = ("outline", "layout")
_PACKS = ("eng", "vie", "ara", "urd")
_REINSTALL = "Run the installer again, or install a newer bundle."
_SYNC = "Sync now. With no link, put in a USB stick and send it to headquarters."


class Finding(NamedTuple):
    level: Level
    detail: str
    cure: str = ""


def in_use(view: View) -> Finding:
    if view.problem:
        what, _, cure = view.problem.partition(". ")
        level: Level = "fail" if view.state == "lost" else "warn"
        return Finding(
            level, what.removesuffix(".") + ".", cure or "Check its cable. The kiosk keeps trying by itself."
        )
    if view.state == "starting":
        return Finding("unknown", "The kiosk is still opening it.")
    return Finding("ok", f"The kiosk is using {view.source}.")


def try_source(source: str, settings: CaptureSettings, memory: Path) -> Finding:
    """Opens it as the kiosk would, in a child process with deadlines."""
    device = Device(settings, memory)
    try:
        profile = device.open(source)
        still = device.still() if profile.sensor else None
    except (DeviceError, AttentionError) as error:
        return in_use(View(source, state="lost" if isinstance(error, DeviceError) else "ready", problem=str(error)))
    finally:
        device.close()
    if still is None or still.image is None:
        return Finding("ok", f"{profile.name} answers.")
    height, width = still.image.shape[:2]
    detail = f"{profile.name} takes pictures of {width} × {height}."
    if max(width, height) < _FEWEST_COLUMNS:
        return Finding("warn", detail, "That is too coarse for small print. Use a camera of 1920 × 1080 or more.")
    return Finding("ok", detail)


def settings_tables() -> Finding:
    """Every table, where another command loads only those that it uses."""
    load_settings()
    load_section(CaptureSettings, "capture")
    parse_source(load_section(CounterSettings, "counter").source)
    load_section(PrivacySettings, "privacy")
    load_section(StoreSettings, "store")
    load_section(HeadquartersSettings, "hq")
    if url := load_section(SyncSettings, "sync").url:
        check_url(url)
    path = settings_file()
    return Finding("ok", f"{path} is sound." if path.exists() else f"There is no {path}, and none is needed.")


def issuers(trust: Path) -> Finding:
    verdict, notes = signed_by_trusted(b"", b"", trust)
    cure = f"Put each issuer's RSA public key or certificate in the folder {trust}, as a .pem file."
    if Reason.BAD_TRUST_FILE in notes:
        return Finding("warn", Reason.BAD_TRUST_FILE, cure)
    if verdict == "unknown_issuer":
        return Finding("warn", "No issuer's key is installed, so a forged QR code is not noticed.", cure)
    return Finding("ok", f"QR codes are checked against the keys in {trust}.")


def models() -> Finding:
    from appliance.vision.engines import OWN, model_folder

    model_folder(OWN)
    if missing := [name for name in _NETWORKS if not (MODELS / f"{name}.onnx").is_file()]:
        return Finding("fail", f"These models are missing: {', '.join(missing)}.", _REINSTALL)
    absent = []
    for pack in _PACKS:
        try:
            model_folder(pack)
        except MissingModelError:
            absent.append(pack)
    if absent:
        packages = " ".join(f"tesseract-ocr-{pack}" for pack in absent)
        return Finding(
            "warn", f"These language packs are missing: {', '.join(absent)}.", f"sudo apt install {packages}"
        )
    return Finding("ok", "The outline, layout and text models and the language packs are there.")


def specimen(settings: Settings) -> Finding:
    from appliance import read_card

    truths = json.loads((SPECIMENS / "truth.json").read_bytes())
    name = min(name for name in truths if name.endswith("-front.jpg"))
    started = time.monotonic()
    reading = read_card(SPECIMENS / name, settings=settings)
    seconds = time.monotonic() - started
    truth = truths[name]["fields"]
    right = sum(key in reading.fields and reading.fields[key].value == value for key, value in truth.items())
    detail = reading.error or f"{right} of its {len(truth)} fields were read right, in {seconds:.1f} s."
    # Processors round differently, which may cost a letter. A broken model or library costs most fields.
    if right < 0.75 * len(truth):
        return Finding("fail", detail, _REINSTALL)
    if seconds > _SLOW_SECONDS:
        return Finding("warn", detail, "That is slow. See to the heat and the power supply, then switch off and on.")
    return Finding("ok", detail)


def integrity(store: Store) -> Finding:
    if damage := store.check():
        cure = "Stop the kiosk and run `idkiosk restore`, with the newest back-up if there is one. Replace the SD card."
        return Finding("fail", " ".join(damage[:3]).removesuffix(f" {KIOSK_CURE}"), cure)
    counts = store.counts()
    return Finding("ok", f"The store is sound. Confirmed records: {counts.confirmed}. Drafts: {counts.drafts}.")


def key_protection(store: Store) -> Finding:
    if store.key_protection != "device":
        detail = "The store is encrypted, but its key is a plain file: whoever copies the disk can open it."
        return Finding("warn", detail, "Set the device up with the installer, which binds the key to the board.")
    if binding_kind(store.settings.keys.parent) == "serial":
        return Finding("ok", "The keys are bound to the board's serial number.")
    return Finding("ok", "The keys are bound to a secret in the board.")


def disk(store: Store) -> Finding:
    room = store.disk()
    detail = f"{room.free_bytes >> 20} MB are free, enough for about {room.records_left} records."
    if room.level == "ok":
        return Finding("ok", detail)
    cure = "Sync: pictures are removed only after headquarters has them. Or lower store.keep_pictures_days."
    return Finding("fail" if room.level == "full" else "warn", detail, cure)


def clock(store: Store) -> Finding:
    status = store.clock.status()
    detail = f"It is {status.now.astimezone(LOCAL):%Y-%m-%d %H:%M} in East Africa, by the {status.source}."
    if status.in_doubt:
        cure = "Set the date on the supervisor's page, or sync. A clock module with a battery ends this for good."
        return Finding("warn", f"{status.reason} {detail}", cure)
    return Finding("ok", detail)


def heat(health: Health) -> Finding:
    if health.celsius is None:
        return Finding("unknown", "This machine reports no temperature.")
    detail = f"The processor is at {health.celsius:.0f} °C" + (", and is slowed down." if health.throttled else ".")
    if health.celsius < _WARM:
        return Finding("ok", detail)
    cure = "Move the kiosk out of the sun and clear its air holes. Fit a heat sink or a fan."
    return Finding("fail" if health.celsius >= _HOT and health.under_voltage is not None else "warn", detail, cure)


def power(health: Health) -> Finding:
    cure = "Use the Raspberry Pi's own power supply and a short cable. Give a scanner a powered hub."
    if health.under_voltage is None:
        return Finding("unknown", "This machine does not report its supply voltage.")
    if health.under_voltage:
        return Finding("fail", "The supply voltage is too low.", cure)
    if health.under_voltage_earlier:
        return Finding("warn", "The supply voltage has been too low since the kiosk was switched on.", cure)
    return Finding("ok", "The supply voltage is good.")


def backlog(store: Store) -> Finding:
    status = sync_status(store)
    detail = f"Records that headquarters does not have yet: {status.backlog}."
    if not status.enrolled:
        cure = "Get an enrolment file from headquarters, and give it to the supervisor's page or to `idkiosk enrol`."
        return Finding("warn", f"The kiosk has joined no headquarters. {detail}", cure)
    if status.problem in ("revoked", "refused") or status.set_aside:
        return Finding("fail", f"{status.message} {detail}".strip(), "Call headquarters. No record is lost meanwhile.")
    days = (store.clock.now() - status.last_success).days if status.last_success else None
    if status.backlog and (days is None or days >= 7):
        return Finding("warn", f"{detail} Last sync: {'never' if days is None else f'{days} days ago'}.", _SYNC)
    return Finding("ok", detail)


def root_file_system() -> Finding:
    if not running_system() and not OVERLAY_SETTING.exists():
        return Finding("unknown", "This machine was not set up with a read-only root.")
    if not any(line.split()[1:3] == ["/", "overlay"] for line in MOUNTS.read_text().splitlines()):
        cure = "Restart. If this stays, run: sudo idkiosk-install --read-only"
        return Finding("warn", "The root should be read-only, and is not. A power cut can damage the system.", cure)
    return Finding("ok", "The root is read-only, so a power cut cannot damage the system.")


def version(releases: Path) -> Finding:
    detail = f"This is idkiosk {metadata.version('idkiosk')}."
    if system := running_system():
        detail += f" Its system was made on {datetime.fromtimestamp(system.serial, LOCAL):%Y-%m-%d at %H:%M}."
    failures = [(note.parent.name, note.read_text()) for note in releases.glob(f"*/{FAILED}")]
    if trial := last_failure(releases.parent):
        failures.append((trial.release, trial.fault))
    for name, fault in failures:
        detail += f" The update {name} was rolled back: {fault}"
        return Finding("warn", detail, "Send the support bundle to whoever made the update.")
    return Finding("ok", detail)
