import csv
import io
import json
import re
import shlex
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from click.testing import CliRunner

from appliance.cli import main
from appliance.paths import PACKAGE
from appliance.records.clock import LOCAL


@pytest.fixture
def hq(office, hq_settings, monkeypatch):
    for name in ("data", "keys", "database_url"):
        monkeypatch.setenv(f"IDKIOSK_{name.upper()}", str(getattr(hq_settings, name)))
    return lambda *words: CliRunner().invoke(main, ["hq", *map(str, words)], catch_exceptions=False)


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_report_takes_whole_days_of_ethiopian_time(on_both, hq, gondar, jimma):
    times = ("2025-02-28T23:59:59", "2025-03-01T00:00:00", "2025-03-02T23:59:59", "2025-03-03T00:00:00")
    _, early, late, _ = (gondar.register(at=datetime.fromisoformat(at).replace(tzinfo=LOCAL)) for at in times)
    flagged = jimma.register(at=datetime(2025, 3, 1, 12, tzinfo=UTC), flags=("expired",))
    gondar.edit(early, {"kebele": "09"}, updated_at=datetime.now(UTC))

    def report(*more):
        return rows_of(
            hq("report", "--from", "2025-03-01", "--to", "2025-03-02", "--format", "csv", *more).stdout_bytes
        )

    assert [row["id"] for row in report()] == [early.id, flagged.id, late.id]
    assert [report()[0][key] for key in ("confirmed_local", "kebele")] == ["2025-03-01T00:00:00+03:00", "'09"]
    for narrowed in (["--region", "oromia"], ["--shop", "jimma 2"], ["--flag", "expired"], ["--flag", "any"]):
        assert [(row["id"], row["flags"]) for row in report(*narrowed)] == [(flagged.id, "expired")]
    assert report("--flag", "expired", "--region", "Amhara") == []


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["--from", "1/3/2025"], 2, "not a Gregorian date"),
        (["--from", "2025-04-01"], 2, "before the first"),
        (["--flag", "odd"], 2, "no flag"),
        (["--region", "Amhra"], 1, "no region"),
        (["--shop", "Gonder"], 1, "no kiosk"),
    ],
)
def test_a_wrong_report_is_refused_and_prints_nothing(hq, words, status, cause):
    done = hq("report", "--from", "2025-03-01", "--to", "2025-03-02", *words)
    assert (done.exit_code, done.stdout) == (status, "") and cause in done.stderr


def test_a_shops_text_is_no_formula_in_a_report(admin, gondar, signed_in):
    record = gondar.register({"address": "=HYPERLINK(1)", "id_number": "0123456789012345"})
    admin.judge(record, "rejected", "@SUM(1)")
    [row] = rows_of(admin.get("/reports?format=csv").data)
    assert (row["address"], row["review_note"]) == ("'=HYPERLINK(1)", "'@SUM(1)")
    cells = {
        cell.value: cell.data_type
        for cell in openpyxl.load_workbook(io.BytesIO(admin.get("/reports?format=xlsx").data)).active[2]
    }
    assert cells["=HYPERLINK(1)"] == cells["0123456789012345"] == "s"
    assert signed_in("Dawit", "reviewer").get("/reports?format=csv").status_code == 403


def test_accuracy_counts_corrections_of_sure_and_doubted_values(on_both, hq, gondar):
    at = datetime(2025, 3, 5, tzinfo=UTC)
    for read in (("07", "read"), ("07", "verified"), ("01", "read"), ("01", "check"), ("07", "check")):
        last = gondar.register({"woreda": "07"}, at=at, read={"woreda": read})
    gondar.register(at=at, card_type="manual")
    gondar.edit(last, {"woreda": "08"})
    rows = rows_of(hq("report", "--from", "2025-03-01", "--to", "2025-03-31", "--accuracy").stdout_bytes)
    by_field = {row.pop("field"): " ".join(row.values()) for row in rows}
    assert list(rows[0]) == ["card_type", "read", "corrected", "sure", "sure_corrected", "missed"]
    assert (by_field["woreda"], by_field["sex"]) == ("fayda 5 3 3 1 0", "fayda 0 0 0 0 5")


def test_the_overview_shows_the_late_the_overdue_and_the_silent(on_both, office, admin, gondar, jimma):
    now = datetime.now(UTC)
    prompt, late = (gondar.register(at=now - timedelta(hours=hours)) for hours in (71, 73))
    office.rows("UPDATE kiosks SET heard_at = ? WHERE id = ?", [time.time() - 4 * 86400, jimma.id])
    office.rows("INSERT INTO streams (kiosk_id, id, first, last, held) VALUES (?, 'a', 1, 9, '[[1, 2]]')", [jimma.id])
    page = admin.get("/").text
    assert "2 in the last 30 days" in page and "1 of them (50.0%)" in page
    assert 'Jimma 2</a><span class="soft">4 days ago' in page and "Jimma 2</a><span>7<" in page
    listed = admin.get("/reports?flag=late").text
    assert late.id in listed and prompt.id not in listed
    assert "Jimma 2" not in admin.get("/?region=Amhara").text


def test_add_token_prints_the_token_alone(hq, admin):
    done = hq("add-token", "Billing")
    [token] = done.stdout.splitlines()
    assert admin.get("/api/v1/records", headers={"Authorization": f"Bearer {token}"}).status_code == 200
    assert hq("add-token", "billing").exit_code == 1 and hq("tokens").stdout.startswith("Billing\trecords pictures")
    assert [hq("revoke-token", "Billing").exit_code for _ in range(2)] == [0, 1]


def test_headquarters_loads_neither_opencv_nor_tesseract(hq, office, gondar):
    gondar.register()
    script = """
import json, sys
import appliance.cli.hq
from appliance.headquarters import broadcast, server, users, office
with office.open_office() as opened:
    app = server.create_app(opened)
    app.extensions["visitor"] = users.User("Hana", "admin", "", "")
    statuses = [app.test_client().get(path).status_code for path in ("/", "/records", "/settings")]
    broadcast.set_settings(opened, "[counter]\\nlanguage = 'am'", by="")
print(json.dumps([statuses, sorted({"cv2", "tesserocr"} & set(sys.modules))]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert json.loads(done.stdout or "null") == [[200] * 3, []], done.stderr


def test_the_manuals_commands_run_as_printed(hq):
    manual = (PACKAGE.parent / "docs" / "headquarters.md").read_text()
    commands = re.findall(r"^(?:TOKEN=\$\()?idkiosk (hq (?!serve)[^#>)\n]+)", manual, re.MULTILINE)
    results = [CliRunner().invoke(main, shlex.split(one), input="a long phrase of words\n") for one in commands]
    assert len(results) > 5 and [one.stderr for one in results if one.exit_code] == []
