import io
import re

import openpyxl
import pytest

from appliance.headquarters.filing import check_version, file_version
from appliance.headquarters.kiosks import id_of_name
from appliance.headquarters.users import remove_user, set_user
from appliance.records import Change
from appliance.records.lifecycle import withdraw_consent
from appliance.sync.network import sync_network
from appliance.sync.packets import contents_of
from tests.headquarters.visitors import PASSWORD, Visitor


def test_every_page_needs_a_user_and_there_is_none_by_default(office):
    visitor = Visitor(office)
    open_to_all = {"static", "access.sign_in", "kiosks.health", "kiosks.take_packet"}
    rules = [rule for rule in visitor.client.application.url_map.iter_rules() if rule.endpoint not in open_to_all]
    assert len(rules) > 10
    for rule in rules:
        path = re.sub("<.*?>", "front", rule.rule)
        if path.startswith("/api/"):
            assert visitor.client.open(path, method=min(rule.methods - {"OPTIONS"})).status_code == 401
        else:
            assert (visitor.get if "GET" in rule.methods else visitor.post)(path).location == "/sign-in"
    page = visitor.get("/sign-in")
    assert "hq add-user" in page.text and "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert visitor.sign_in("admin", "admin").status_code == 401
    assert visitor.get("/healthz").status_code == 200


def test_wrong_passwords_lock_the_account_on_every_server(on_both, admin, office):
    for _ in range(5):
        assert "is wrong" in Visitor(office).sign_in(password="not the password").text
    assert "Too many" in Visitor(office).sign_in().text


def test_a_session_holds_on_another_server_until_it_is_ended(admin, office):
    other = Visitor(office)
    other.client.set_cookie("headquarters", admin.client.get_cookie("headquarters").value)
    assert other.get("/").status_code == 200
    admin.post("/sign-out")
    assert other.get("/").status_code == 302
    admin.sign_in()
    remove_user(office, "Hana", by="")
    assert admin.get("/").status_code == 302


def test_changes_need_a_token_and_an_admin(admin, office, kiosk):
    path = f"/kiosks/{id_of_name(office, 'Gondar')}/revoke"
    set_user(office, "Dawit", PASSWORD, "viewer", by="")
    viewer = Visitor(office)
    viewer.sign_in("Dawit")
    assert admin.client.post(path).status_code == 400
    assert viewer.post(path).status_code == viewer.post("/export", format="csv").status_code == 403
    assert "Revoked" not in viewer.get("/kiosks").text
    admin.post(path)
    assert "Revoked" in viewer.get("/kiosks").text


def test_search_record_and_shared_ids(on_both, admin, kiosk, new_kiosk, site, register):
    other = new_kiosk("Jimma", site.url)
    person = {"full_name": "Tsehay Tola", "full_name_ethiopic": "ፀሐይ ቶላ", "id_number": "0123456789012345"}
    record, twin = register(kiosk, 64, kebele="07", **person), register(other, **person)
    stranger = register(kiosk, full_name="Hana Girma")
    kiosk.edit(record.id, 1, Change({"address": "<script>alert(1)</script>"}), by="Bekele")
    sync_network(kiosk)
    sync_network(other)
    for typed in ("ጸሀይ", "tola tse", "0123 4567", "2345"):
        found = admin.post("/records", text=typed).text
        assert record.id in found and twin.id in found and stranger.id not in found
    for typed in ("tsehay hana", "%", "' OR 1=1 --"):
        assert "No record matches" in admin.post("/records", text=typed).text
    page = admin.get(f"/records/{record.id}").text
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert all(words in page for words in ("Version 2", "Bekele", "The machine read <bdi>O7", twin.id))
    assert admin.get(f"/records/{record.id}/portrait").data == kiosk.picture(record.id, "portrait")
    shared = admin.get("/shared-ids").text
    assert "2 records at 2 shops" in shared and stranger.id not in shared
    assert f"Record {record.id[:8]}" in admin.get("/audit").text
    assert [admin.get(path).status_code for path in ("/records/none", "/records/%00", "/kiosks?page=-3")] == [
        404,
        400,
        200,
    ]

    admin.post(f"/records/{record.id}/erase")
    assert "Erased record" in admin.get(f"/records/{record.id}").text
    assert admin.get(f"/records/{record.id}/portrait").status_code == 404
    assert record.id not in admin.post("/records", text="Tsehay").text


def test_the_export_page_gives_a_workbook(admin, kiosk, register):
    record = register(kiosk)
    sync_network(kiosk)
    reply = admin.post("/export", format="xlsx")
    assert reply.is_streamed
    assert openpyxl.load_workbook(io.BytesIO(reply.data)).active["A2"].value == record.id
    assert "not a cursor" in admin.post("/export", format="csv", after="yesterday").text


def test_the_cursor_gives_each_change_once(on_both, kiosk, register, exported, monkeypatch):
    monkeypatch.setattr("appliance.headquarters.export.PAGE", 2)
    monkeypatch.setattr("appliance.headquarters.indexing.BATCH", 2)
    records = [register(kiosk) for _ in range(5)]
    sync_network(kiosk)
    rows = exported()
    assert [row["id"] for row in rows] == [record.id for record in records]
    assert (exported(rows[1]["cursor"]), exported(rows[-1]["cursor"])) == (rows[2:], [])
    kiosk.edit(records[0].id, 1, Change({"kebele": "09"}), by="Almaz")
    kiosk.erase(records[1].id, 1, by="Almaz")
    sync_network(kiosk)
    news = [(row["id"], row["state"], bool(row["fields"])) for row in exported(rows[-1]["cursor"])]
    assert news == [(records[0].id, "synced", True), (records[1].id, "erased", False)]
    assert len(exported()) == 4


@pytest.mark.parametrize("database", ["postgres"])
def test_the_cursor_does_not_step_over_a_slow_commit(office, kiosk, register, exported):
    slow, quick = register(kiosk), register(kiosk)
    versions = [check_version(contents_of(kiosk.database, item)) for item in kiosk.outbox.pending()]
    kiosk_id = id_of_name(office, "Gondar")
    with office.writing() as first_server:
        file_version(office, first_server, kiosk_id, versions[0])
        with office.writing() as second_server:
            file_version(office, second_server, kiosk_id, versions[1])
        [row] = exported()
    assert [row["id"], *(later["id"] for later in exported(row["cursor"]))] == [quick.id, slow.id]


def test_text_from_a_shop_stays_text_on_every_page(on_both, admin, new_shop):
    evil = "<b id=evil>=1+1\t\"'"
    shop = new_shop("<b id=evil>", "<b id=evil>")
    values = {"operator": evil + "\0", "card_type": evil, "flags": ("typed", evil), "flag_reasons": {"typed": evil}}
    fields = {"full_name": evil, "birth_date": evil, "id_number": evil * 300, evil: evil + "\0"}
    record = shop.register(fields, read={evil: (evil, "read")}, service_number=evil, **values)
    new_shop("Other").register(fields, service_number=evil)
    admin.judge(record, "returned", evil)
    paths = [rule.rule for rule in admin.client.application.url_map.iter_rules() if "GET" in rule.methods]
    paths = [path for path in paths if "<" not in path and "/api/" not in path]
    for path in (*paths, f"/records/{record.id}", f"/kiosks/{shop.id}"):
        page = admin.get(path)
        assert page.status_code == 200 and "<b id=evil" not in page.text, path
    assert "&lt;b id=evil" in admin.get("/reports/accuracy").text


@pytest.mark.parametrize(
    "path",
    [
        "/queue?after=x",
        "/audit?after=1e999_0",
        "/reports?from=2025-02-30",
        "/reports?from=2025-03-02&to=2025-03-01",
        "/reports?flag=none",
        "/reports?shop=Nowhere",
        "/reports?format=pdf",
        "/reports/accuracy?format=jsonl",
    ],
)
def test_a_wrong_address_gets_a_clear_refusal(admin, path):
    assert admin.get(path).status_code == 400


def test_lists_go_on_from_page_to_page(on_both, admin, gondar):
    ids = {gondar.register({"full_name": "Abebe Kebede Tola"}, flags=("expired",)).id for _ in range(30)}
    for path in ("/records", "/queue", "/reports", f"/kiosks/{gondar.id}"):
        first = admin.get(path).text
        second = admin.get(path, query_string={"after": re.search(r'name="after" value="(.+?)"', first)[1]}).text
        assert sorted(re.findall(r"/records/([0-9a-f-]{36})", first + second)) == sorted(ids), path
    pages = [admin.post("/records", text="kebede abe", page=page).text for page in (0, 1)]
    assert sorted(re.findall(r"/records/([0-9a-f-]{36})", "".join(pages))) == sorted(ids)


def test_users_are_added_changed_and_removed_in_the_pages(admin, office):
    dawit = {"name": "Dawit", "password": PASSWORD, "role": "reviewer", "region": "amhara"}
    assert "no region called Amhra" in admin.post("/users", action="add", **dawit | {"region": "Amhra"}).text
    assert admin.post("/users", action="add", **dawit).status_code == 303
    assert "already" in admin.post("/users", action="add", **dawit).text
    visitor = Visitor(office)
    visitor.sign_in("Dawit")
    assert "Amhara" in visitor.get("/").text and visitor.get("/users").status_code == 403
    assert visitor.post("/password", password="wrong", new=PASSWORD + "!").status_code == 400
    assert visitor.post("/password", password=PASSWORD, new=PASSWORD + "!").status_code == 303
    admin.post("/users", action="change", **dawit | {"password": "", "role": "admin", "region": ""})
    assert visitor.get("/").status_code == 302
    visitor.sign_in("Dawit", PASSWORD + "!")
    assert "cannot change or remove yourself" in visitor.post("/users", action="remove", name="dawit").text
    assert visitor.post("/users", action="remove", name="Hana").status_code == 303
    assert admin.get("/").status_code == 302


def test_a_users_form_keeps_a_region_that_has_lost_its_last_kiosk(admin, office, new_shop):
    shop = new_shop("Debark", "North")
    set_user(office, "Dawit", PASSWORD, "viewer", by="", region="North")
    admin.post(f"/kiosks/{shop.id}/move", region="Amhara")
    assert '<option value="North" selected>' in admin.get("/users?change=Dawit").text


def test_a_withdrawal_at_the_counter_is_plain_at_headquarters(admin, kiosk, register):
    [record] = withdraw_consent(kiosk, register(kiosk), "customer_asked", by="Almaz")
    sync_network(kiosk)
    assert "Consent withdrawn" in admin.get(f"/records/{record.id}").text


def test_a_changed_identity_does_not_pass_as_signed(admin, gondar):
    record = gondar.register(signature="valid", flags=("identity_edited",))
    page = admin.get(f"/records/{record.id}").text
    assert ("differs from what was signed" in page, "Signed code is valid" in page) == (True, False)
