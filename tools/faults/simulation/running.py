"""Draws a script from a seed, plays it with the rule checked after every step, and shrinks one that fails."""

import random
import tempfile
import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from appliance.errors import KioskError
from appliance.headquarters.recovery import recover
from appliance.records.clock import DAY_SECONDS
from appliance.records.settings import StoreSettings
from appliance.sync.errors import EnrolmentError, SyncError
from appliance.sync.stick import sync_stick
from tools.faults.simulation import steps
from tools.faults.simulation.hardware import DISK_FULL, POWER_CUT, Fuse, Hardware, PowerCut
from tools.faults.simulation.model import RuleBrokenError
from tools.faults.simulation.steps import ACTIONS, Turn
from tools.faults.simulation.world import DEVICES, World

BAD_LINK = "bad_link"
FAULTS = {"": 3, POWER_CUT: 6, DISK_FULL: 3}
# As in SQLite's tests, the step is then tried again and again, and the fault comes one moment later each time.
AGAIN, AGAIN_RATE, MOST_TRIES = "again", 0.7, 16
LINK_FAULT_RATE = 0.6
STEP_SECONDS = 47
KEEP = (StoreSettings.keep_pictures_days * DAY_SECONDS, StoreSettings.keep_records_days * DAY_SECONDS)
# In memory where there is such a folder: the run trusts the disk, and need not wait for it.
SCRATCH = "/dev/shm" if Path("/dev/shm").is_dir() else None


@dataclass(frozen=True)
class Step:
    action: str
    device: int
    seed: int  # for all that is left to chance in this step, so that leaving out another step changes little
    fault: str = ""
    again: bool = False

    def __str__(self) -> str:
        return f"{self.action} {self.device} {self.seed} {self.fault} {AGAIN * self.again}".strip()

    @classmethod
    def parse(cls, line: str) -> "Step":
        action, device, seed, *rest = line.split()
        fault, again = rest[:1], rest[1:]
        if (
            action not in ACTIONS
            or fault not in ([], [POWER_CUT], [DISK_FULL], [BAD_LINK])
            or again not in ([], [AGAIN])
        ):
            raise ValueError(line)
        return cls(action, int(device) % DEVICES, int(seed), "".join(fault), bool(again))


def draw_script(seed: int, length: int) -> list[Step]:
    """Each script leaves out some kinds of mishap and has more of others, so that rare runs of them come about."""
    chance, script = random.Random(seed), []
    weights = [one.weight * chance.choice((0, 1, 4) if one.is_mishap else (1, 1, 2)) for one in ACTIONS.values()]
    devices = chance.choice(((0, 0, 0, 1), (0, 0, 1, 1, 2), (0, 1, 2)))
    for name in chance.choices(list(ACTIONS), weights, k=length):
        faults = FAULTS | ({BAD_LINK: 12} if name in ("sync", "enrol") else {})
        fault = chance.choices(list(faults), list(faults.values()))[0] if ACTIONS[name].moments else ""
        again = bool(fault) and chance.random() < AGAIN_RATE
        script.append(Step(name, chance.choice(devices), chance.randrange(10**6), fault, again))
    return script


def play(script: Sequence[Step], events: Counter[str] | None = None) -> RuleBrokenError | None:
    """`events` counts the faults that struck and the mishaps that happened."""
    try:
        with new_world(Counter() if events is None else events) as world:
            for step in script:
                take_step(world, step)
            _settle(world)
    except RuleBrokenError as error:
        return error
    except Exception as error:
        return RuleBrokenError(f"crashed with {type(error).__name__}", traceback.format_exc())
    return None


def shrink(script: Sequence[Step], rule: str) -> list[Step]:
    """Leaves out ever smaller runs of steps, and then their faults, for as long as the same rule is broken."""

    def still_fails(candidate: list[Step]) -> bool:
        return (error := play(candidate)) is not None and error.rule == rule

    kept, size = list(script), max(len(script) // 2, 1)
    while size:
        before = len(kept)
        for start in reversed(range(0, len(kept), size)):
            if still_fails(candidate := kept[:start] + kept[start + size :]):
                kept = candidate
        size = size // 2 if size > 1 or len(kept) == before else 1
    for place, step in enumerate(kept):
        if step.fault and still_fails(
            candidate := [*kept[:place], replace(step, fault="", again=False), *kept[place + 1 :]]
        ):
            kept = candidate
    return kept


@contextmanager
def new_world(events: Counter[str]) -> Iterator[World]:
    hardware = Hardware()
    hardware.chance.seed(0)
    with (
        tempfile.TemporaryDirectory(prefix="idkiosk-simulation-", dir=SCRATCH) as folder,
        hardware.installed(),
        closing(World(Path(folder), hardware, events)) as world,
    ):
        for device in world.devices[:2]:
            steps.enrol_anew(Turn(world, device, hardware.chance))
        yield world


def take_step(world: World, step: Step) -> None:
    if not step.again:
        _try(world, step, random.Random(f"{step.seed} fuse").randrange(ACTIONS[step.action].moments or 1))
        return
    for moment in range(MOST_TRIES):
        if not _try(world, step, moment):
            return


def _try(world: World, step: Step, moment: int) -> bool:
    """Whether the step's fault stopped it. Either way the rule is then checked."""
    action, device, model = ACTIONS[step.action], world.devices[step.device], world.model
    chance, is_cut_off = random.Random(step.seed + moment * (step.fault == BAD_LINK)), False
    # A seed that a script uses twice must not make the same id twice.
    world.seeds_used[step.seed] += 1
    world.hardware.chance.seed(f"{step.seed} {world.seeds_used[step.seed]}")
    world.now += STEP_SECONDS
    at_device, at_office, on_sticks = device.view, world.office_view, world.on_sticks()
    with world.hardware.under(Fuse(step.fault if step.fault != BAD_LINK else "", moment)) as fuse:
        try:
            action.do(Turn(world, device, chance, LINK_FAULT_RATE * (step.fault == BAD_LINK)))
            world.events[f"mishap: {step.action}"] += action.is_mishap
        except PowerCut:
            device.board.restart()
        except SyncError as error:
            is_cut_off = step.fault == BAD_LINK and error.problem != "revoked"
        except KioskError:
            pass  # Refused with a sentence.
        except OSError:
            if not fuse.is_blown:
                raise
    world.events[f"{fuse.fault}: {step.action}"] += fuse.is_blown
    world.look()
    if not action.destroys and not device.kept:
        model.check_retention(at_device, device.view, world.now, KEEP)
    if step.action != "restore_headquarters":
        model.check_headquarters(at_office, world.office_view)
    if not action.destroys and (packets := world.on_sticks()) != on_sticks:
        model.check_sticks(on_sticks, [*packets, world.office_view, device.view])
    model.check_erasures(world.office_view)
    # Word on a stick is older than the stick's arrival, and headquarters may have been restored since it gave it.
    by_stick = model.lost_by_headquarters if step.action in ("write_stick", "carry_stick_to_and_fro") else ()
    model.check_nothing_is_lost(world.views(), may_lose=model.facts if action.destroys else by_stick)
    return fuse.is_blown or is_cut_off


def _settle(world: World) -> None:
    """The faults stop, and people do what the messages tell them. Everything must arrive, and in time leave."""
    world.office_error, chance = 0, random.Random(0)
    for number, _ in enumerate(world.sticks):
        steps.import_and_do_as_told(world, world.stick(number))
    for device in world.devices:
        turn = Turn(world, device, chance)
        if device.is_locked or device.kept:
            with suppress(KioskError):
                recover(world.office, device.settings.data, by=steps.BY)
        if device.is_locked:
            steps.unlock(turn)
        if not device.view:
            continue
        try:
            steps.sync(turn)
        except (EnrolmentError, SyncError):
            steps.enrol_anew(turn)
            steps.sync(turn)
        if world.store(device).outbox.backlog():
            sync_stick(world.store(device), stick := world.stick(0))
            steps.import_and_do_as_told(world, stick)
            steps.sync(turn)
        if not all(seen.is_synced for seen in device.view.values()):
            raise RuleBrokenError("dead end", f"{device.name} did all that it was told, and still holds records")
        last = turn
    world.look()
    if missing := world.model.missing_from([world.office_view]):
        raise RuleBrokenError("never arrived", f"{min(missing)} is not at headquarters in the end")
    if any(device.view for device in world.devices):
        # Longer than any clock was wrong by.
        world.now += KEEP[1] + max(steps.WRONG_BY_DAYS) * DAY_SECONDS
        for _ in range(2):
            steps.sync(last)
            world.now += KEEP[1]
        if not all(seen.is_erased for seen in last.device.view.values()):
            raise RuleBrokenError("kept for ever", f"{last.device.name} still holds records after years")
