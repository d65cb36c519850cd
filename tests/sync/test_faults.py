"""The short form of the fault run. Each is a process of its own, since it forks."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

SABOTAGE = """
import runpy, appliance.headquarters.receiving as receiving
from appliance.headquarters.filing import Filed
receiving.file_version = lambda office, query, kiosk_id, version: Filed(True, version)
runpy.run_module("tools.faults", run_name="__main__")
"""


def run(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=Path(__file__).parents[2], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("options", [["--seed", "2"], ["--seed", "3", "--postgres"]], ids=["sqlite", "postgres"])
def test_none_lost_none_doubled_none_forged(options):
    status, report = run("-m", "tools.faults", "--rounds", "120", *options)
    assert status == 0 and "0 lost, 0 doubled, 0 forged, 0 broken" in report, report
    assert all(f"{action}: killed" in report for action in ("add", "sync", "stick"))
    assert int(re.search(r"(\d+) records in", report)[1]) > 5


def test_the_run_notices_a_headquarters_that_signs_for_what_it_drops():
    status, report = run("-c", SABOTAGE, "--rounds", "15")
    assert status == 1 and "is not at headquarters" in report, report
