"""All that a clerk, a technician or an administrator can do, through the calls that the commands and pages make."""

import random
import re
import shlex
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from appliance.errors import KioskError
from appliance.headquarters import kiosks, rotation
from appliance.headquarters.filing import correct_record, erase_record
from appliance.headquarters.importing import import_stick
from appliance.headquarters.recovery import recover, recovery_key_of
from appliance.records import Change
from appliance.records.backup import back_up
from appliance.records.clock import DAY_SECONDS
from appliance.records.errors import MissingKeyError
from appliance.records.folder import DATABASE_FILE, LABEL_FILE, RECOVERY_FILE
from appliance.records.restore import restore_backup, salvage_from
from appliance.sync import enrol as enrol_store
from appliance.sync.enrolment import Enrolment
from appliance.sync.errors import EnrolmentError, SyncError
from appliance.sync.exchange import Outcome
from appliance.sync.network import sync_network
from appliance.sync.stick import sync_stick
from tools.faults.forgery import flipped
from tools.faults.simulation.model import View
from tools.faults.simulation.world import KEYS, Device, World

BY = "Simulation"
PERSON = {"full_name": "Tsehay Tola Bekele", "sex": "F", "birth_date": "1990-01-02", "nationality": "ETH"}
# How often somebody mends a kiosk that cannot sync. Left alone, most kiosks would soon do nothing but refuse.
MENDED = 0.75
WRONG_BY_DAYS = (-700, -40, 2, 40, 730, 2810)


@dataclass
class Turn:
    world: World
    device: Device
    chance: random.Random
    link_faults: float = 0.0  # the chance that something befalls each request

    def one_of(self, paths: list[Path]) -> Path:
        if not paths:
            raise KioskError("There is nothing to do this to.")
        return self.chance.choice(sorted(paths))

    def record_in(self, view: View) -> str:
        """Mostly one of a few, so that edits meet."""
        if not (ids := [record_id for record_id, seen in view.items() if not seen.is_erased]):
            raise KioskError("There is no record to do this to.")
        ids.sort(key=lambda record_id: (self.world.model.confirmed_at[record_id], record_id))
        return self.chance.choice(ids[: self.chance.choice((1, 2, len(ids)))])

    def own_record(self) -> str:
        return self.record_in(self.device.view)

    def filed_record(self) -> str:
        return self.record_in(self.world.office_view)

    def stick(self) -> Path:
        return self.world.stick(self.chance.choice((0, 0, 1)))

    def other_device(self) -> Device:
        return self.chance.choice([device for device in self.world.devices if device is not self.device])


@dataclass(frozen=True)
class Action:
    do: Callable[[Turn], None]
    weight: float
    is_mishap: bool
    destroys: bool  # a person destroys something, which may be a record's last copy
    moments: int  # at about how many the power can fail, or the disk fill, in the middle of it


ACTIONS: dict[str, Action] = {}


def action(
    weight: float, *, mishap: bool = False, destroys: bool = False, moments: int = 0
) -> Callable[[Callable[[Turn], None]], Callable[[Turn], None]]:
    def register(do: Callable[[Turn], None]) -> Callable[[Turn], None]:
        ACTIONS[do.__name__] = Action(do, weight, mishap or destroys, destroys, moments)
        return do

    return register


@action(9, moments=6)
def confirm(turn: Turn) -> None:
    """Takes up a draft if there is one: a copy or a back-up of the store may hold the same draft."""
    store, chance = turn.world.store(turn.device), turn.chance
    drafts = store.drafts(1) if chance.random() < 0.7 else []
    draft = drafts[0] if drafts else store.create((), Change(PERSON), by=BY)
    picture = b"\xff\xd8\xff" + chance.randbytes(chance.choice((50, 50, 50, 9000)))
    store.attach(draft.id, {"front": picture}, by=BY)
    if drafts or chance.random() < 0.9:
        fields = {key: turn.world.new_value() for key in ("id_number", *KEYS)}
        store.edit(draft.id, draft.version, Change(fields), by=BY, confirm=True)


@action(10, moments=2)
def edit(turn: Turn) -> None:
    store = turn.world.store(turn.device)
    record = store.get(turn.own_record())
    store.edit(record.id, record.version, Change(_typed_over(turn, record.fields)), by=BY)


@action(1, moments=3)
def erase(turn: Turn) -> None:
    store = turn.world.store(turn.device)
    record = store.get(turn.own_record())
    store.erase(record.id, record.version, by=BY)


@action(12, moments=12)
def sync(turn: Turn) -> None:
    world = turn.world
    link = world.link(turn.chance, turn.link_faults)
    outcome = _doing_as_told(turn, lambda: sync_network(world.store(turn.device), link=link))
    if not (turn.link_faults or world.hardware.fuse.fault):
        _check_in_step(turn, outcome.faults)


@action(9, moments=16)
def write_stick(turn: Turn) -> None:
    stick = turn.stick()
    _doing_as_told(turn, lambda: sync_stick(turn.world.store(turn.device), stick))


@action(4, moments=10)
def import_a_stick(turn: Turn) -> None:
    import_stick(turn.world.office, turn.stick())


@action(0.4)
def carry_stick_to_and_fro(turn: Turn) -> None:
    """A stick alone must bring a kiosk into step, in a few trips."""
    world, stick, faults = turn.world, turn.stick(), []
    sync_stick(world.store(turn.device), stick)
    for trip in range(4):
        import_stick(world.office, stick)
        faults += sync_stick(world.store(turn.device), stick).faults
        if trip and not world.store(turn.device).outbox.backlog():
            break
    _check_in_step(turn, faults)


@action(3, moments=5)
def back_up_kiosk(turn: Turn) -> None:
    back_up(turn.world.store(turn.device), turn.device.shelf, by=BY)


@action(3.5, mishap=True, moments=24)
def restore(turn: Turn) -> None:
    """The folder, one file in it, another shop's folder, or no back-up; with the recovery key if it is asked for."""
    device, chance = turn.device, turn.chance
    shelf = turn.other_device().shelf if chance.random() < 0.1 else device.shelf
    source = chance.choice((shelf, shelf, None, *sorted(shelf.glob("*.backup"))[:3]))
    key = _recovery_keys(turn) if device.is_locked and chance.random() < 0.7 else ""
    device.close()
    turn.world.touch(device)
    device.kept += [device.view] * device.is_locked
    try:
        restore_backup(source, device.settings, key=key, by=BY, machine=device.board)
    except KioskError:
        restore_backup(source, device.settings, key=_recovery_keys(turn), by=BY, machine=device.board)


@action(0.3, mishap=True, moments=6)
def salvage_a_backup(turn: Turn) -> None:
    device = turn.device
    turn.world.touch(device)
    salvage_from(turn.one_of([*device.shelf.glob("*.backup")]), device.settings, by=BY, machine=device.board)


@action(0.7, mishap=True)
def cut_a_backup_short(turn: Turn) -> None:
    path = turn.one_of([*turn.device.shelf.glob("*.backup")])
    path.write_bytes(path.read_bytes()[: turn.chance.randrange(path.stat().st_size + 1)])


@action(0.3, destroys=True)
def lose_data_folder(turn: Turn) -> None:
    turn.device.wipe()


@action(2.5, destroys=True)
def lose_data_and_restore(turn: Turn) -> None:
    turn.one_of([*turn.device.shelf.glob("*.backup")])
    turn.device.wipe()
    restore(turn)


@action(0.5, destroys=True)
def damage_and_mend(turn: Turn) -> None:
    device = turn.device
    turn.world.store(device)
    device.close()
    with (device.settings.data / DATABASE_FILE).open("r+b") as file:
        file.seek(turn.chance.randrange(file.seek(0, 2) - 8))
        file.write(b"\xa5" * 8)
    try:
        source = device.shelf if any(device.shelf.glob("*.backup")) else None
        restore_backup(source, device.settings, by=BY, machine=device.board)
    except KioskError:
        device.wipe()


@action(0.6, mishap=True)
def lose_keys(turn: Turn) -> None:
    """Not before the store's key has been sealed to headquarters: until then, nothing could open it again."""
    if not (turn.device.settings.data / RECOVERY_FILE).exists() or turn.device.is_locked:
        raise KioskError("There are no keys that could be got back.")
    turn.world.touch(turn.device)
    turn.device.close()
    shutil.rmtree(turn.device.settings.keys, ignore_errors=True)


@action(0.3, mishap=True)
def lose_label(turn: Turn) -> None:
    turn.device.close()
    turn.world.touch(turn.device)
    (turn.device.settings.data / LABEL_FILE).unlink(missing_ok=True)


@action(1.5, destroys=True)
def copy_sd_card(turn: Turn) -> None:
    """Half of the copies are perfect: nothing on the device shows that they are copies."""
    source, target = turn.device, turn.other_device()
    if Enrolment.of(turn.world.store(source)) is None:
        raise KioskError("Nobody copies a kiosk that does not work.")
    source.close()
    target.wipe(keys_too=True)
    for ours, theirs in ((source.settings.data, target.settings.data), (source.settings.keys, target.settings.keys)):
        shutil.copytree(ours, theirs)
    target.name, target.kept, streams = source.name, [*source.kept], turn.world.store(source).recall("streams")
    store = turn.world.store(target)
    if streams and turn.chance.random() < 0.5:
        store.remember("streams", streams | {"place": store.recall("streams")["place"]})
        store.remember("past_unknown", turn.world.store(source).recall("past_unknown"))


@action(0.3, destroys=True)
def replace_device(turn: Turn) -> None:
    turn.device.wipe(keys_too=True)
    turn.device.board = turn.world.new_board()


@action(2.5, mishap=True, moments=12)
def enrol(turn: Turn) -> None:
    """With a file from `add-kiosk --replace`, and now and then under a new name."""
    if turn.chance.random() < 0.12:
        turn.device.name = f"Shop {turn.world.new_value()}"
    enrol_anew(turn)


@action(3, mishap=True)
def set_clock_wrong(turn: Turn) -> None:
    """On the Clock page, or in the system."""
    wrong_by = turn.chance.choice(WRONG_BY_DAYS) * DAY_SECONDS
    if turn.chance.random() < 0.5:
        turn.device.board.error = wrong_by
    else:
        turn.world.store(turn.device).clock.set(datetime.fromtimestamp(turn.world.now + wrong_by, UTC), by=BY)


@action(1)
def set_clocks_right(turn: Turn) -> None:
    turn.device.board.error = turn.world.office_error = 0
    turn.world.store(turn.device).clock.set(datetime.fromtimestamp(turn.world.now, UTC), by=BY)


@action(2, mishap=True)
def set_headquarters_clock_wrong(turn: Turn) -> None:
    turn.world.office_error = turn.chance.choice(WRONG_BY_DAYS) * DAY_SECONDS


@action(2, mishap=True)
def pull_the_plug(turn: Turn) -> None:
    turn.device.board.keeps_time = turn.chance.random() < 0.7
    turn.device.board.restart()


@action(2)
def days_pass(turn: Turn) -> None:
    turn.world.now += turn.chance.choice((1, 1, 20, 35, 35, 400)) * DAY_SECONDS


@action(1, destroys=True)
def lose_stick(turn: Turn) -> None:
    shutil.rmtree(stick := turn.stick())
    stick.mkdir()


@action(3, destroys=True)
def harm_a_file(turn: Turn) -> None:
    files = [path for path in turn.stick().rglob("*.*") if path.is_file()]
    one, other, harm = turn.one_of(files), turn.one_of(files), turn.chance.randrange(5)
    content = one.read_bytes()
    if harm == 0:
        one.unlink()
    elif harm == 1:
        one.with_stem(f"{one.stem} copy").write_bytes(content)
    elif harm == 2:
        one.write_bytes(other.read_bytes())
        other.write_bytes(content)
    else:
        one.write_bytes(content[: len(content) // 2] if harm == 3 else flipped(content, turn.chance))


@action(1, destroys=True)
def copy_stick_onto_the_other(turn: Turn) -> None:
    number = turn.chance.randrange(2)
    shutil.copytree(turn.world.stick(number), turn.world.stick(number + 1), dirs_exist_ok=True)


@action(1.5, mishap=True)
def turn_names_into_capitals(turn: Turn) -> None:
    for path in sorted(turn.stick().rglob("*"), reverse=True):
        if not (capitals := path.with_name(path.name.upper())).exists():
            path.rename(capitals)


@action(1)
def back_up_headquarters(turn: Turn) -> None:
    world = turn.world
    world.office.back_up(folder := world.folder / f"hq backup {len(world.office_backups)}")
    world.office_backups.append(folder)


@action(1.5, destroys=True)
def restore_headquarters(turn: Turn) -> None:
    world = turn.world
    backup = turn.one_of(world.office_backups)
    world.model.lost_by_headquarters |= {
        fact for fact in world.model.facts if world.model.holds(world.office_view, fact)
    }
    world.put_back_office(backup)
    world.office_view = {}


@action(0.6, mishap=True, moments=1)
def revoke(turn: Turn) -> None:
    kiosks.revoke(turn.world.office, kiosks.id_of_name(turn.world.office, turn.device.name), by=BY)


@action(0.5, mishap=True, moments=1)
def replace_and_lose_the_file(turn: Turn) -> None:
    kiosks.add_kiosk(turn.world.office, turn.device.name, "", by=BY, replace=True)


@action(0.8, moments=12)
def recover_at_headquarters(turn: Turn) -> None:
    source = turn.stick() if turn.chance.random() < 0.6 else turn.one_of([*turn.device.shelf.glob("*.backup")])
    recover(turn.world.office, source, by=BY)


@action(2, moments=1)
def correct_at_headquarters(turn: Turn) -> None:
    office, record_id = turn.world.office, turn.filed_record()
    [(body,)] = office.rows("SELECT json_extract(body, '$.fields') FROM records WHERE id = ?", [record_id])
    with office.writing() as query:
        correct_record(office, query, record_id, _typed_over(turn, dict(re.findall(r'"(\w+)":"(\d+)"', body))), BY)


@action(0.4, moments=1)
def erase_at_headquarters(turn: Turn) -> None:
    erase_record(turn.world.office, turn.filed_record(), by=BY)


@action(0.5, moments=3)
def rotate_key(turn: Turn) -> None:
    rotation.rotate(turn.world.office, by=BY)


@action(0.2, mishap=True)
def retire_key_too_soon(turn: Turn) -> None:
    rotation.retire(turn.world.office, turn.world.office.keyring[0].id, by=BY, force=True)


def enrol_anew(turn: Turn) -> None:
    world, name = turn.world, turn.device.name
    store = world.store(turn.device)
    is_known = any(kiosk.name == name for kiosk in kiosks.list_kiosks(world.office))
    file = kiosks.add_kiosk(world.office, name, "", by=BY, replace=is_known)
    enrol_store(store, file.encode(), by=BY, force=True, link=world.link(turn.chance, turn.link_faults))


def unlock(turn: Turn) -> None:
    turn.world.touch(device := turn.device)
    restore_backup(None, device.settings, key=_recovery_keys(turn), by=BY, machine=device.board)
    turn.world.look()


def import_and_do_as_told(world: World, stick: Path) -> None:
    for fault in import_stick(world.office, stick).faults:
        for command in re.findall("`idkiosk hq recover --kiosk (.*?)`", fault):
            kiosk, source = shlex.split(command)
            recover(world.office, Path(source), by=BY, kiosk=kiosk)


def _doing_as_told(turn: Turn, attempt: Callable[[], Outcome]) -> Outcome:
    try:
        return attempt()
    except (MissingKeyError, EnrolmentError, SyncError) as error:
        if (isinstance(error, SyncError) and error.problem != "revoked") or turn.chance.random() > MENDED:
            raise
    if turn.device.is_locked:
        unlock(turn)
    enrol_anew(turn)
    return attempt()


def _recovery_keys(turn: Turn) -> str:
    keys = []
    for kiosk in kiosks.list_kiosks(turn.world.office):
        with suppress(KioskError):
            keys.append(recovery_key_of(turn.world.office, kiosk.name, by=BY))
    return ",".join(keys)


def _typed_over(turn: Turn, fields: dict[str, str]) -> dict[str, str]:
    key, value = turn.chance.choice(KEYS), turn.world.new_value()
    turn.world.model.typed_over.setdefault(fields[key], set()).add(value)
    return {key: value}


def _check_in_step(turn: Turn, faults: list[str]) -> None:
    turn.world.look()
    turn.world.model.check_in_step(turn.device.view, turn.world.office_view, is_reported=bool(faults))
