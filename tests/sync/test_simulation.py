"""The short form of the simulation: `python -m tools.faults.simulation` is the long one."""

from collections import Counter

import pytest

from tools.faults.simulation.old_faults import OLD_FAULTS
from tools.faults.simulation.running import Step, draw_script, play, shrink

# For each old fault, the rule that it breaks and a short script that shows it.
SCRIPTS = {
    "retention-by-date": ("deleted early", "confirm 0 478489, sync 0 1, set_headquarters_clock_wrong 0 5, sync 0 2"),
    "deleting-others-packets": ("taken off a stick", "copy_sd_card 0 1, confirm 0 1, write_stick 0 1, write_stick 1 1"),
    "highest-number-wins": (
        "never arrived",
        "confirm 1 597863, sync 1 462760, correct_at_headquarters 1 131954, edit 1 112733",
    ),
    "synced-for-ever": (
        "held in silence",
        "confirm 1 722300, sync 1 287347, back_up_headquarters 0 1, sync 1 654386, restore_headquarters 0 1",
    ),
    "revoked-stick-stranded": ("never arrived", "confirm 0 362178, write_stick 0 1, revoke 0 1, replace_device 0 1"),
}


def steps(text):
    return [Step.parse(line) for line in text.split(",")]


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_rule_holds(seed):
    events = Counter()
    assert play(draw_script(seed, 120), events) is None
    assert events.total() > 40


def test_a_seed_gives_the_same_run_each_time():
    first, second = Counter(), Counter()
    assert play(draw_script(5, 60), first) is play(draw_script(5, 60), second) is None
    assert first == second and first.total() > 10


@pytest.mark.parametrize("fault", OLD_FAULTS)
def test_an_old_fault_that_is_put_back_breaks_the_rule(fault):
    rule, script = SCRIPTS[fault]
    assert play(steps(script)) is None
    with OLD_FAULTS[fault]():
        assert play(steps(script)).rule == rule


def test_a_failure_is_shrunk_to_the_steps_that_matter():
    rule, script = SCRIPTS["revoked-stick-stranded"]
    padded = [step for needed in steps(script) for step in (needed, Step("days_pass", 1, 0))]
    with OLD_FAULTS["revoked-stick-stranded"]():
        assert shrink(padded, rule) == steps(script)
