"""The commands as a user types them, on real pictures and with the real server."""

import http.client
import json
import os
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from click.testing import CliRunner

from appliance.cli import main
from appliance.paths import SPECIMENS

FRONT, BACK = SPECIMENS / "01-fayda-front.jpg", SPECIMENS / "01-fayda-back.jpg"
TRUTH = json.loads((SPECIMENS / "truth.json").read_text(encoding="utf-8"))
PERSON = TRUTH[FRONT.name]["fields"] | TRUTH[BACK.name]["fields"]
TYPED = [f"--set={key}={value}" for key, value in PERSON.items()]


@pytest.fixture
def run(tmp_path):
    def run(folder, *arguments, status=0, stdin=None):
        variables = {"IDKIOSK_DATA": str(tmp_path / folder)}
        done = CliRunner().invoke(main, list(map(str, arguments)), stdin, variables, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return run


def lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_from_pictures_to_headquarters_by_link_and_by_stick(run, tmp_path, stick):
    assert "hq init" in run("hq", "hq", "export", status=1).stderr
    run("hq", "hq", "init")
    assert "already" in run("hq", "hq", "init").stderr
    [record] = lines(run("a", "add", BACK, FRONT, *TYPED, "--set", "service_number=0911234567", "--confirm"))
    assert (record["version"], record["state"], record["fields"]) == (1, "confirmed", PERSON)
    assert "idkiosk enrol" in run("a", "sync", status=1).stderr
    run("a", "sync", "--quiet-offline")

    command = [sys.executable, "-m", "appliance", "hq", "serve", "--port", "0"]
    variables = os.environ | {"IDKIOSK_DATA": str(tmp_path / "hq")}
    with subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = next(line.split()[-1] for line in server.stderr if "http://" in line)
            (tmp_path / "a.enrol").write_text(run("hq", "hq", "add-kiosk", "Gondar", "--url", url).stdout)
            run("a", "enrol", tmp_path / "a.enrol")
            assert "Took 1 receipt." in run("a", "sync").stderr
            assert "used already" in run("b", "enrol", tmp_path / "a.enrol", status=1).stderr
            with closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection:
                connection.request("POST", "/v1/packets", bytes(40_000_000))
                refusal = connection.getresponse()
                assert refusal.status == 413 and b"at most 1048576 bytes" in refusal.read()
        finally:
            server.terminate()
    assert [row["state"] for row in lines(run("a", "export", "--format", "jsonl"))] == ["synced"]

    assert "already registered" in run("a", "add", FRONT, *TYPED, "--confirm").stderr
    assert "Cannot reach headquarters" in run("a", "sync", status=1).stderr
    run("a", "sync", "--usb", stick)
    run("hq", "hq", "import", stick)
    run("a", "sync", "--usb", stick)
    ours, theirs = lines(run("a", "export")), lines(run("hq", "hq", "export", "--format", "jsonl"))
    assert lines(run("hq", "hq", "export", "--after", theirs[0]["cursor"])) == theirs[1:]
    assert all(row.pop("cursor") for row in theirs) and ours == theirs and len(ours) == 2
    assert [(row["name"], row["received"], row["gaps"]) for row in lines(run("hq", "hq", "kiosks"))] == [
        ("Gondar", 2, [])
    ]

    run("hq", "hq", "revoke", "Gondar")
    assert "revoked" in run("hq", "hq", "import", stick, status=1).stderr
    run("a", "backup", stick)
    (tmp_path / "a" / "kiosk.db").write_bytes(b"ruined" * 1000)
    assert "damaged" in run("a", "export", status=1).stderr
    assert "It is kept in" in run("a", "restore", stick).stderr
    assert lines(run("a", "export")) == ours


def test_a_refused_confirmation_names_the_field_and_keeps_the_draft(run):
    refused = run("a", "add", FRONT, "--set", "sex=", "--confirm", status=1)
    assert "missing: sex" in refused.stderr
    assert lines(run("a", "export")) == []
    assert lines(run("a", "export", "--drafts")) == lines(refused)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ([FRONT, "--set", "sex"], 2, "KEY=VALUE"),
        ([FRONT, "--set", "religion=x"], 2, "no field 'religion'"),
        ([FRONT, "--set", "birth_date=1993-02-30"], 1, "birth_date"),
        ([FRONT, "absent.jpg"], 1, "absent.jpg"),
        ([FRONT, SPECIMENS / "04-passport-front.jpg"], 1, "not of one person"),
    ],
)
def test_a_bad_add_stores_nothing(run, arguments, status, cause):
    assert cause in run("a", "add", *arguments, status=status).stderr
    assert lines(run("a", "export", "--drafts")) == []


def test_users_have_no_short_passwords(run):
    run("hq", "hq", "init")
    assert "at least 10" in run("hq", "hq", "add-user", "Hana", stdin="short\n", status=1).stderr
    run("hq", "hq", "add-user", "Hana", stdin="a long phrase of words\n")
    run("hq", "hq", "remove-user", "hana")


def test_a_new_password_leaves_a_users_role_and_region(run):
    def add_user(*options):
        return run("hq", "hq", "add-user", "Dawit", *options, stdin="a long phrase of words\n").stderr

    run("hq", "hq", "init")
    add_user("--role", "viewer", "--region", "amhara")
    assert "as viewer, for Amhara." in add_user()
    assert "as viewer, for all regions." in add_user("--region", "")
    assert "New among the regions: Amhra." in run("hq", "hq", "add-kiosk", "Gondar", "--region", "Amhra").stderr


def test_a_taught_type_reaches_every_kiosk_once_it_is_published(run, stick, tmp_path):
    def exchange():
        for folder, *arguments in (["a", "sync", "--usb"], ["b", "sync", "--usb"], ["hq", "hq", "import"]):
            run(folder, *arguments, stick)
        run("b", "sync", "--usb", stick)
        return {path.name: path.read_bytes() for path in (tmp_path / "b").glob("types/*")}

    run("hq", "hq", "init")
    for name in "ab":
        run(name, "enrol", "-", stdin=run("hq", "hq", "add-kiosk", name).stdout)
    run("a", "teach", "ቀበሌ 7", FRONT, "--field", f"full_name={PERSON['full_name']}")
    assert exchange() == {}
    assert run("hq", "hq", "types").stdout == "ቀበሌ 7\toffered by a\n"
    run("hq", "hq", "publish-type", "ቀበሌ 7")
    assert exchange() == {"ቀበሌ 7.json": (tmp_path / "a" / "types" / "ቀበሌ 7.json").read_bytes()}
    exchange()
    assert run("hq", "hq", "types").stdout == "ቀበሌ 7\tpublished\n"
    run("hq", "hq", "withdraw-type", "ቀበሌ 7")
    assert exchange() == {}
    assert "not a card type" in run("hq", "hq", "publish-type", SPECIMENS / "truth.json", status=1).stderr


def test_sides_of_two_cards_are_refused_with_the_way_round_it(run):
    assert "--force" in run("a", "add", FRONT, SPECIMENS / "02-addis-back.jpg", status=1).stderr
    assert run("a", "export", "--drafts").stdout == ""
