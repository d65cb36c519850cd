"""Headquarters' pages in real Chromium."""

import io
import json
import time
import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from appliance.headquarters.crosschecks import FLAGS
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.invented import invent_shops
from appliance.headquarters.kiosks import add_kiosk
from appliance.headquarters.tokens import SCOPES, add_token
from appliance.headquarters.users import set_user
from appliance.records import open_store
from appliance.settings import Settings
from appliance.sync import enrol
from tests.counter.made import HOME, TSEHAY, shot
from tests.counter.waiting import eventually
from tests.headquarters.visitors import PASSWORD
from tools.browser import PATIENCE_SECONDS, Served, chromium

PHONE = {"width": 360, "height": 740}


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with chromium() as running:
        yield running


@pytest.fixture
def open_tab(browser):
    """A script's error, or a breach of the content policy, fails the test."""
    contexts, faults = [], []

    def open_tab(url):
        contexts.append(context := browser.new_context(base_url=url))
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.extend([message.text] * ("Content Security" in message.text)))
        page.goto("/")
        return page

    yield open_tab
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def sign_in(office, site, open_tab):
    def sign_in(name, role, region=""):
        set_user(office, name, PASSWORD, role, by="", region=region)
        page = open_tab(site.url)
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Overview")).to_be_visible()
        return page

    return sign_in


def page_routes(site):
    """Every route of the pages that is fetched, and not only posted to."""
    rules = (rule for rule in site.app.url_map.iter_rules() if "GET" in rule.methods)
    return [rule for rule in rules if rule.endpoint.partition(".")[0] not in ("api", "kiosks", "static")]


def addresses(site, **values):
    build = site.app.url_map.bind("").build
    return [build(rule.endpoint, {key: values[key] for key in rule.arguments}) for rule in page_routes(site)]


def downloaded(page, button):
    with page.expect_download() as arrival:
        page.get_by_role("button", name=button, exact=True).click()
    content = arrival.value.path().read_bytes()
    if content.startswith(b"PK"):
        book = zipfile.ZipFile(io.BytesIO(content))
        content = b"".join(map(book.read, book.namelist()))
    return content.decode()


def test_axe_finds_nothing_on_any_page_and_none_is_wider_than_a_phone(office, site, sign_in):
    invent_shops(office, "0000000000000000")
    add_token(office, "Billing", by="Hana")
    [(record_id, kiosk_id)] = office.rows(
        "SELECT record_id, kiosk_id FROM entries WHERE facts LIKE '%number_in_use%' LIMIT 1"
    )
    page, faults = sign_in("Hana", "admin"), []
    page.set_viewport_size(PHONE)

    def look_over():
        page.evaluate("document.querySelectorAll('details').forEach((one) => one.open = true)")
        found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
        faults.extend((page.url, one["id"], one["nodes"][0]["html"]) for one in found)
        faults.extend([(page.url, "too wide")] * page.evaluate("document.documentElement.scrollWidth > innerWidth"))

    for address in (*addresses(site, record_id=record_id, kiosk_id=kiosk_id, kind="front"), "/nowhere"):
        if not address.endswith("/front"):
            assert page.goto(address).status == (404 if address == "/nowhere" else 200)
            look_over()
    page.goto("/kiosks/add")
    page.get_by_label("Shop’s name").fill("Gondar 1")
    page.get_by_role("button", name="Add the kiosk").click()
    with page.expect_download() as arrival:
        page.get_by_role("link", name="Download gondar-1.enrol").click()
    assert "Gondar 1" in arrival.value.path().read_text()
    look_over()
    assert faults == []


def test_a_regional_admin_sees_no_other_region_by_page_export_or_api(office, site, gondar, jimma, sign_in):
    """The two records share a number and an ID, so that every list that could join them has cause to."""
    alike = {"service_number": "+251911000111", "pictures": ["front"], "at": datetime.now(UTC) - timedelta(5)}
    alike |= {"read": {"sex": ("F", "read")}, "flags": ("typed",)}
    own = gondar.register({"full_name": "Tsehay Abera", "id_number": "1234567890"}, **alike)
    other = jimma.register(
        {"full_name": "Tsehay Gemechu", "id_number": "1234567890"}, operator="Chaltu", card_type="oromia_id", **alike
    )
    office.rows("UPDATE kiosks SET heard_at = ?, public_key = id", [time.time() - 9 * 86400])
    catch_up(office)
    secrets = ("Gemechu", "Chaltu", "Jimma", "oromia_id", "Oromia id", other.id, jimma.id)
    month = f"{other.confirmed_at + timedelta(hours=3):%Y-%m}"

    def all_that_is_shown(page, token):
        shown = []
        for address in addresses(site, record_id=own.id, kiosk_id=gondar.id, kind="front"):
            for query in ("", "region=Oromia"):
                shown.append(page.request.get(f"{address}?month={month}&{query}").body().decode(errors="replace"))
        for text in ("Tsehay", "1234567890", "0911000111"):
            page.goto("/records")
            page.get_by_role("searchbox").fill(text)
            with page.expect_navigation():
                page.keyboard.press("Enter")
            shown.append(page.locator("main").inner_html())
        pages, files = "".join(shown), []
        page.goto("/reports")
        files += [downloaded(page, "Download as CSV"), downloaded(page, "Download as Excel")]
        page.goto("/export")
        for form in ("Excel workbook", "CSV", "JSON Lines"):
            page.get_by_label(form).check()
            files.append(downloaded(page, "Download"))
        files.append(page.request.get("/api/v1/records", headers=token).text())
        assert all(own.id in one for one in (pages, *files))
        files += [
            page.request.get(f"{path}?format=csv&region=Oromia").text() for path in ("/reports", "/reports/accuracy")
        ]
        return pages, files

    def token_for(region):
        return {"Authorization": f"Bearer {add_token(office, f'For {region}', by='', scopes=SCOPES, region=region)}"}

    # The same walk by an admin of all regions shows that it would find them.
    pages, files = all_that_is_shown(sign_in("Hana", "admin"), token_for(""))
    assert all(any(secret in one for secret in secrets) for one in files)
    assert [secret for secret in secrets if secret not in pages] == ["oromia_id"]

    page, token = sign_in("Dawit", "admin", "Amhara"), token_for("Amhara")
    pages, files = all_that_is_shown(page, token)
    assert [secret for secret in secrets for one in (pages, *files) if secret in one] == []
    page.goto("/")
    expect(page.locator(".figures dd").nth(1)).to_have_text("1")

    theirs = {"record_id": other.id, "kiosk_id": jimma.id, "kind": "front"}
    form = {"csrf_token": page.locator("[name=csrf_token]").first.input_value(), "url": "", "region": "Amhara"}
    build = site.app.url_map.bind("").build
    for rule in site.app.url_map.iter_rules():
        if rule.arguments & {"record_id", "kiosk_id"}:
            address = build(rule.endpoint, {key: theirs[key] for key in rule.arguments}, method=min(rule.methods))
            how = {"method": "GET"} if "GET" in rule.methods else {"method": "POST", "form": form}
            reply = page.request.fetch(address, headers=token, **how)
            assert reply.status == (403 if address.endswith("/move") else 404), address
    report = json.dumps({"status": "refused", "record": other.id})
    assert page.request.put("/api/v1/numbers/0911000111/status", headers=token, data=report).status == 404
    assert page.request.get("/reports?shop=Jimma+2&format=csv").status == 400


def test_a_flagged_record_goes_through_the_queue_and_back_to_the_clerk(tmp_path, office, site, sign_in, open_tab):
    (tmp_path / "camera").mkdir()
    with open_store(Settings(tmp_path / "data", tmp_path / "keys")) as store:
        enrol(store, add_kiosk(office, "Gondar 1", site.url, by="Hana").encode(), by="Almaz")
        store.operators.add("Almaz", "2580", "clerk", by="")
        card = shot(TSEHAY | HOME | {"woreda": "04", "expiry_date": "2020-01-31"}, card_type="unknown")
        draft = store.create([card.reading], by="Almaz")
    variables = {"IDKIOSK_SYNC_EVERY_MINUTES": "0.02", "IDKIOSK_COUNTER_IDLE_MINUTES": "60"}
    with Served(tmp_path, "serve", "--source", f"replay:{tmp_path / 'camera'}", variables=variables) as kiosk:
        clerk, reviewer = open_tab(kiosk.url), sign_in("Dawit", "reviewer")
        clerk.get_by_label("PIN").fill("2580")
        with clerk.expect_navigation():
            clerk.keyboard.press("Enter")
        clerk.goto(f"/records/{draft.id}/review")
        clerk.locator("[data-flag=expired]").get_by_role("radio").first.check()
        clerk.get_by_label("Number of the new SIM").fill("0911000111")
        clerk.locator("#continue").click()
        expect(clerk.locator("#agree, .problem:not(:empty)").first).to_have_id("agree")
        clerk.locator("#agree").click()
        expect(clerk.get_by_text("The customer is registered.")).to_be_visible()

        def judge(button, note, shown):
            look_until(reviewer, "/queue", TSEHAY["full_name"]).click()
            expect(reviewer.locator("main")).to_contain_text(shown)
            assert reviewer.get_by_alt_text("The card's front").evaluate("one => one.decode().then(() => one.width)")
            reviewer.get_by_label("Note for the shop").fill(note)
            reviewer.get_by_role("button", name=button).click()
            expect(reviewer.get_by_text("Nothing is waiting for review")).to_be_visible()

        judge("Send back", "Is the <b>woreda</b> 05?", FLAGS["expired"])
        look_until(clerk, "/", "Show them").click()
        clerk.get_by_role("link", name=TSEHAY["full_name"]).click()
        expect(clerk.get_by_text("Is the <b>woreda</b> 05?")).to_be_visible()
        clerk.get_by_role("link", name="Edit").click()
        clerk.locator("#woreda").fill("05")
        clerk.get_by_role("button", name="Save").click()

        judge("Approve", "", "Woreda: 04 05")
        look_until(clerk, f"/records/{draft.id}", "Headquarters approved this record.")


def look_until(page, address, text):
    """Loads the page again until it has the text."""
    eventually(lambda: page.goto(address) and page.get_by_text(text).count())
    return page.get_by_text(text)
