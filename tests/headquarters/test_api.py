import os
import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.strategies import integers
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from appliance.headquarters import openapi
from appliance.headquarters.export import OWN_COLUMNS
from appliance.headquarters.filing import erase_record
from appliance.headquarters.tokens import SCOPES, revoke_token
from appliance.records import Guardian
from appliance.records.pictures import KINDS
from tests.headquarters.visitors import Caller

NUMBER = "+251911000111"
EXAMPLES = int(os.environ.get("API_EXAMPLES", 25))


def test_the_list_is_the_export_page_by_page(on_both, office, gondar, exported):
    caller = Caller(office)
    assert caller.get("records").json == {"records": [], "next": ""}
    records = [gondar.register() for _ in range(7)]
    erase_record(office, records[5].id, by="Hana")
    everything, cursor = caller.walk()
    assert everything == exported() and len(everything) == 6
    assert caller.get(f"records/{records[0].id.upper()}").json == everything[0]
    assert caller.walk(cursor) == ([], cursor)

    gondar.edit(records[0], {"kebele": "09"})
    erase_record(office, records[1].id, by="Hana")
    news = [(row["id"], row["state"]) for row in caller.walk(cursor)[0]]
    assert news == [(records[0].id, "synced"), (records[1].id, "erased")]


def test_every_refusal_is_json_and_names_its_cause(on_both, office, gondar):
    record, caller = gondar.register(pictures=["front"]), Caller(office, scopes=["records"])
    for reply, status, words in (
        (caller.get("records", limit="0"), 400, "limit"),
        (caller.get("records", after="yesterday"), 400, "not a cursor"),
        (caller.get("records", after="c1-000000000000"), 409, "never gave"),
        (caller.get("records/none"), 404, "no such record"),
        (caller.get("records/%00"), 404, "no such"),
        (caller.get("nothing"), 404, "no such route"),
        (caller.client.post("/api/v1/records"), 405, "not allowed"),
        (caller.get(f"records/{record.id}/pictures/front"), 403, "pictures"),
        (caller.report(record.service_number, status="activated"), 403, "billing"),
        (caller.client.get("/api/v1/nothing", headers={"Authorization": "Bearer ü"}), 401, "Bearer"),
    ):
        assert reply.status_code == status and words in reply.json["error"]
    assert office.rows("SELECT count(*) FROM audit WHERE action = 'API call refused'")[0][0] == 10


def test_a_token_is_hashed_limited_and_revocable(office):
    slow, other = Caller(office, a_minute=2), Caller(office, "Other", a_minute=2)
    assert slow.secret[4:] not in repr(office.rows("SELECT * FROM tokens") + office.rows("SELECT * FROM audit"))
    replies = [slow.get("records") for _ in range(3)]
    assert [reply.status_code for reply in replies] == [200, 200, 429] and int(replies[-1].headers["Retry-After"]) > 0
    assert other.get("records").status_code == 200
    revoke_token(office, "other", by="Hana")
    assert other.get("records").status_code == 401


def test_a_token_made_in_the_pages_is_shown_once(admin):
    page = admin.post("/tokens", name="CRM", scope="records", region="", rate="10").text
    headers = {"Authorization": f"Bearer {re.search(r'idk_[^<]+', page)[0]}"}
    assert admin.get("/api/v1/records", headers=headers).status_code == 200 and "idk_" not in admin.get("/tokens").text
    assert admin.get("/api/v1/records").status_code == 401
    admin.post("/tokens", revoke="CRM")
    assert admin.get("/api/v1/records", headers=headers).status_code == 401


def test_every_look_at_a_picture_is_audited(office, gondar, admin):
    record, caller = gondar.register(pictures=["front", "customer"], read={"sex": ("F", "read")}), Caller(office)
    reply = caller.get(f"records/{record.id}/pictures/customer")
    assert reply.mimetype == "image/jpeg" and reply.data.endswith(f"customer of {record.id}".encode())
    assert [caller.get(f"records/{record.id}/pictures/{kind}").status_code for kind in ("back", "reading")] == [404] * 2
    assert admin.get(f"/records/{record.id}/front").headers["Cache-Control"] == "no-store"
    looks = office.rows("SELECT actor, record_id, detail FROM audit WHERE action = 'view picture' ORDER BY at")
    assert looks == [("Billing (API)", record.id, "customer"), ("Hana", record.id, "front")]
    billings = admin.get("/audit", query_string={"who": "billing (api)", "record": record.id}).text
    assert billings.count("<td>Billing (API)</td>") == 1 and "<td>Hana</td>" not in billings


def test_billing_reports_on_a_number(on_both, office, gondar, jimma, held):
    first, second = (shop.register(service_number=NUMBER) for shop in (gondar, jimma))
    caller = Caller(office, scopes=SCOPES)
    doubt = caller.report(NUMBER, status="activated")
    assert doubt.status_code == 409 and first.id in doubt.json["error"] and second.id in doubt.json["error"]
    assert caller.report(NUMBER, status="on").status_code == 400
    assert caller.report("0911000112", status="refused", record=second.id).status_code == 404
    caller.report(NUMBER, status="deactivated", record=first.id)
    assert caller.report("0911000111", status="activated").json["record"] == second.id
    assert held("billing", first, second) == ["deactivated", "activated"] and held("flags", first, second) == [[], []]
    cursor = caller.walk()[1]
    caller.report(NUMBER, status="activated")
    assert caller.walk(cursor)[0] == []
    jimma.edit(second, service_number="+251911000999")
    assert held("billing", second) == [None]


def test_the_description_has_the_routes_and_a_records_keys(office, gondar):
    gondar.register()
    caller = Caller(office)
    described = caller.get("openapi.json").json
    routes = {
        (re.sub("<(.*?)>", r"{\1}", rule.rule.removeprefix(openapi.ROOT)), method.lower())
        for rule in caller.client.application.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if rule.rule.startswith(openapi.ROOT)
    }
    assert {(path, method) for path, methods in described["paths"].items() for method in methods} == routes
    assert set(described["components"]["schemas"]["Record"]["properties"]) == {*caller.walk()[0][0], *OWN_COLUMNS}


@pytest.mark.parametrize("database", ["postgres"])
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_description(office, gondar):
    records = [gondar.register(service_number=NUMBER, pictures=KINDS, guardian=Guardian("Tola")), gondar.register()]
    erase_record(office, records[1].id, by="Hana")
    caller = Caller(office, scopes=SCOPES, a_minute=100_000)
    schema = schemathesis.openapi.from_dict(caller.get("openapi.json").json)
    schema.validate()
    schema.app, statuses = caller.client.application, set()
    checks = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
    real = {"record_id": [one.id for one in records], "number": [NUMBER, records[1].service_number]}

    for operation in (result.ok() for result in schema.get_all_operations()):
        for mode in schemathesis.GenerationMode:
            if mode.is_negative and operation.path == "/openapi.json":
                continue

            @settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
            @given(operation.as_strategy(generation_mode=mode), integers(0, 2))
            def call(case, choice):
                # Random ids would only ever be answered with 404.
                for name in real.keys() & (case.path_parameters or {}).keys() if choice < 2 else ():
                    case.path_parameters[name] = real[name][choice]
                reply = case.call_and_validate(headers={"Authorization": f"Bearer {caller.secret}"}, checks=checks)
                statuses.add((case.operation.path, reply.status_code))

            call()
    assert {path for path, status in statuses if status == 200} == set(openapi.description()["paths"])
