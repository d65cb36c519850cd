"""Takes the packets on a stick, and leaves an answer beside each."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from appliance.errors import KioskError
from appliance.headquarters.office import Office
from appliance.headquarters.receiving import receive
from appliance.sync.errors import BadPacketError
from appliance.sync.status import Progress
from appliance.sync.stick import HEADQUARTERS_PREFIX, HELLO, PACKET, RECEIPT, put_on_stick, read_envelope, set_aside

_ADDRESSED = re.compile(f"{HEADQUARTERS_PREFIX}([0-9a-f]{{16}})")


@dataclass
class Imported:
    new: int = 0
    repeated: int = 0
    for_others: int = 0
    kiosks: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)


def import_stick(office: Office, stick: Path, progress: Progress | None = None) -> Imported:
    if not stick.is_dir():
        raise KioskError(f"There is no folder {stick}. Is the stick plugged in?")
    result, unanswered = Imported(), []
    everything = _find_packets(stick)
    paths = [path for path in everything if _addressee(path) in (None, office.keys.id)]
    result.for_others = len(everything) - len(paths)
    for done, path in enumerate(paths, 1):
        try:
            _import_packet(office, path, result)
        except OSError as error:
            unanswered.append(error.strerror)
        if progress:
            progress(done, len(paths))
    if unanswered:
        result.faults.append(
            f"The records are stored, but {len(unanswered)} answers could not be written to {stick}: {unanswered[0]}. "
            "Make it writable and import it again."
        )
    if result.for_others and not paths:
        result.faults.append(f"The packets in {stick} are all for another headquarters.")
    return result


def _import_packet(office: Office, path: Path, result: Imported) -> None:
    try:
        answer = receive(office, read_envelope(path), "stick")
    except BadPacketError as error:
        result.faults.append(f"{path} is skipped. {error}")
        return
    if answer.refusal and answer.refusal.code in ("not_ours", "newer"):
        result.faults.append(f"{path} is skipped. {answer.refusal}")
        return
    if answer.refusal:
        result.faults.append(f"{path} is set aside. {answer.refusal}")
        set_aside(path)
        if not answer.sender:
            return  # Its kiosk writes it afresh, having no receipt.
    else:
        result.kiosks.add(answer.sender)
        result.new += answer.is_new
        result.repeated += answer.values["answer"] == "receipt" and not answer.is_new
    put_on_stick(path.with_suffix(RECEIPT), answer.signed)


def _find_packets(stick: Path) -> list[Path]:
    """Hidden files and folders are other systems' litter. A hello comes last: its answer lists what is held."""
    found = []
    for folder, inner, names in os.walk(stick):
        inner[:] = [name for name in inner if not name.startswith((".", "$"))]
        found += [Path(folder, name) for name in names if name.lower().endswith(PACKET) and not name.startswith(".")]
    return sorted(found, key=lambda path: (path.stem.lower() == HELLO, path))


def _addressee(path: Path) -> str | None:
    match = _ADDRESSED.fullmatch(path.parent.parent.name.lower())
    return match[1] if match else None
