import html
import json
import quopri
import re
import textwrap
from email.message import EmailMessage

import pytest

from appliance.errors import KioskError, UsageError
from appliance.headquarters.importing import import_stick
from appliance.headquarters.kiosks import add_kiosk, id_of_name, revoke
from appliance.headquarters.receiving import receive
from appliance.records import Change
from appliance.records.rows import version_body
from appliance.sync import enrol, sync_status
from appliance.sync.enrolment import read_enrolment_file, read_grant
from appliance.sync.envelope import Kind, sign, verify
from appliance.sync.errors import EnrolmentError, SyncError
from appliance.sync.exchange import Exchange
from appliance.sync.network import sync_network
from appliance.sync.stick import sync_stick


def curled(text):
    return re.sub(r'"([^"]*)"', r"“\1”", text)


def quoted(text, width=72, mark="> "):
    return "\n".join(
        textwrap.fill(line, width, initial_indent=mark, subsequent_indent=mark) for line in text.split("\n")
    )


def attached(text):
    message = EmailMessage()
    message.set_content("Dear Almaz, {this} is the file.")
    message.add_attachment(text.encode(), "application", "octet-stream", filename="shop.enrol")
    return message.as_bytes()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: ("Dear Almaz,\n" + "\n".join(textwrap.fill(line, 72) for line in text.splitlines())).encode(),
        lambda text: curled(text).encode(),
        lambda text: curled(text).encode("cp1252"),
        lambda text: curled(text).encode().decode("cp1252", "ignore").encode(),
        lambda text: f"Thanks {{:\n\nHana <hana@hq.example> wrote:\n{quoted(text)}\n-- \nAlmaz :}}".encode(),
        lambda text: quoted(quoted(curled(text), 20), 25, ">").replace("\n", "\r\n").encode(),
        lambda text: quopri.encodestring(quoted(curled(text)).encode()),
        lambda text: html.escape(quoted(text)).replace(" ", "&nbsp;").replace("\n", "<br>").encode(),
        lambda text: re.sub('(https:[^"]*)', r"\1 <\1>", text).encode(),
        lambda text: f"{text}\n{quoted(text)}".encode(),
        attached,
    ],
)
def test_the_file_works_however_it_was_saved(office, saved):
    file = add_kiosk(office, "ባሕር “ዳር” {2}", "https://hq.example/id-kiosk", by="Admin")
    url, grant, _ = read_enrolment_file(saved(file))
    assert (url, read_grant(grant)[0].name) == ("https://hq.example/id-kiosk", "ባሕር “ዳር” {2}")


def test_a_file_from_a_reply_enrols(office, new_store):
    assert enrol(new_store("a"), quoted(curled(add_kiosk(office, "Adama", "", by="Admin"))).encode(), by="A") == "Adama"


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda _: "", "not an enrolment file"),
        (lambda text: text[:400], "cut short"),
        (lambda text: text.replace("7b226b", "7b226c"), "altered"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer"),
        (lambda text: text.replace('"url": ""', '"url": "ftp://x"'), "url is wrong"),
        (lambda text: text + re.sub('"ticket": "..', '"ticket": "', text), "several enrolment files"),
        (lambda text: text + " " * 300_000, "larger than the limit"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(office, new_store, harm, cause):
    store = new_store("a")
    with pytest.raises(EnrolmentError, match=cause):
        enrol(store, harm(add_kiosk(office, "Gondar", "", by="Admin")).encode(), by="Almaz")
    assert not sync_status(store).enrolled


def test_a_file_is_good_once(on_both, office, site, new_store):
    file = add_kiosk(office, "Gondar", site.url, by="Admin").encode()
    first, second = new_store("a"), new_store("b")
    assert enrol(first, file, by="Almaz") == enrol(first, file, by="Almaz")
    with pytest.raises(EnrolmentError, match="used already"):
        enrol(second, file, by="Almaz")
    assert not sync_status(second).enrolled and sync_network(first).answered


def test_without_a_link_the_second_use_is_refused_at_import(office, new_store, stick, register, exported):
    file = add_kiosk(office, "Gondar", "", by="Admin").encode()
    records = []
    for store in (new_store("a"), new_store("b")):
        enrol(store, file, by="Almaz")
        records.append(register(store))
        sync_stick(store, stick)
        faults = import_stick(office, stick).faults
    assert "used already" in faults[0] and [row["id"] for row in exported()] == [records[0].id]
    with pytest.raises(SyncError, match="used already"):
        sync_stick(store, stick)


def test_the_private_key_and_the_ticket_are_kept_nowhere_else(office, new_store, stick):
    file, store = add_kiosk(office, "Gondar", "", by="Admin"), new_store("a")
    enrol(store, file.encode(), by="Almaz")
    sync_stick(store, stick)
    import_stick(office, stick)
    kept = repr([store.database.rows("SELECT * FROM meta"), office.rows("SELECT * FROM kiosks")])
    assert Exchange(store).public_key.hex() in kept
    assert Exchange(store).identity.key.private_bytes_raw().hex() not in kept and json.loads(file)["ticket"] not in kept


def test_replacing_a_kiosk_shuts_out_the_former_device(kiosk, office, site, new_store, register, exported):
    with pytest.raises(KioskError, match="--replace"):
        add_kiosk(office, "GONDAR", site.url, by="Admin")
    successor = new_store("new")
    enrol(successor, add_kiosk(office, "Gondar", site.url, by="Admin", replace=True).encode(), by="Almaz")
    register(successor)
    sync_network(successor)
    with pytest.raises(SyncError, match="newer enrolment"):
        sync_network(kiosk)
    assert [row["kiosk"] for row in exported()] == ["Gondar"]


def test_a_kiosk_that_is_let_back_in_keeps_its_address(kiosk, office, register):
    revoke(office, id_of_name(office, "Gondar"), by="Admin")
    enrol(kiosk, add_kiosk(office, "Gondar", "", by="Admin", replace=True).encode(), by="Almaz")
    register(kiosk)
    assert sync_network(kiosk).receipts == 1


def test_a_store_moves_to_a_new_name_only_by_force(kiosk, office, site, register, exported):
    record = register(kiosk)
    sync_network(kiosk)
    file = add_kiosk(office, "Gondar Piassa", site.url, by="Admin").encode()
    with pytest.raises(EnrolmentError, match="--force"):
        enrol(kiosk, file, by="Almaz")
    enrol(kiosk, file, by="Almaz", force=True)
    kiosk.edit(record.id, 1, Change({"kebele": "09"}), by="Almaz")
    assert "another kiosk" in sync_network(kiosk).faults[0]
    revoke(office, id_of_name(office, "Gondar"), by="Admin")
    assert sync_network(kiosk).faults == []
    assert [(row["kiosk"], row["version"]) for row in exported()] == [("Gondar Piassa", 2)]


def test_a_kiosk_cannot_pass_off_anothers_packet(new_kiosk, office, register, exported):
    honest, other = Exchange(new_kiosk("Gondar")), Exchange(new_kiosk("Jimma"))
    register(honest.store)
    body = verify(honest.packet(honest.store.outbox.pending()[0])).body
    assert receive(office, sign(Kind.RECORD, body, other.identity.key), "stick").refusal
    assert exported() == []


@pytest.mark.parametrize(
    "change",
    [
        {"id": "../x"},
        {"version": "1"},
        {"version": -1},
        {"state": "draft"},
        {"fields": {"sex": 1}},
        {"fields": []},
        {"fields": {"zone": "\ud800"}},
        {"created_at": None},
        {"updated_at": "9999-12-31T23:59:59Z"},
        {"generation": None},
    ],
)
def test_a_malformed_record_is_refused_though_its_kiosk_signed_it(new_kiosk, office, register, exported, change):
    exchange = Exchange(new_kiosk("Gondar"))
    sound = json.loads(version_body(register(exchange.store), 0))

    def answer(body):
        files = {"record": json.dumps(body).encode()}
        return receive(office, exchange.identity.seal(Kind.RECORD, {"stream": "a", "sequence": 1}, files), "stick")

    assert answer(sound | change).refusal and exported() == []
    assert answer(sound | {"from_a_later_version": 1}).is_new


@pytest.mark.parametrize(
    "url", ["hq.example", "http://", "http://a b", "http://a:port", "https://me:secret@hq.example"]
)
def test_a_wrong_address_is_refused_at_headquarters(office, url):
    with pytest.raises(UsageError, match="https://host"):
        add_kiosk(office, "Gondar", url, by="Admin")
