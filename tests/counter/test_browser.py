"""A clerk's day in real Chromium, against `idkiosk serve` with the replay source and the real reader.

The reader may doubt a field more or less after its models are trained again, so the tests put right whatever it
doubts, as a clerk would, and compare the stored record with the specimens' truth.
"""

import itertools
import json
import re
import shutil
from pathlib import Path

import cv2
import pypdfium2
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from stdnum import luhn

from appliance.counter.display import boxes
from appliance.counter.proposals import set_shop
from appliance.counter.stock import load_stock
from appliance.paths import SPECIMENS
from appliance.records import Change, open_store
from appliance.settings import Settings
from tests.counter.made import HOME, ICCID, TSEHAY, doubt, shot
from tests.counter.thumb import Thumb
from tests.counter.waiting import eventually
from tools.browser import PATIENCE_SECONDS, Served, chromium
from tools.specimens.packs import sim_pack
from tools.standins.desk import laid

TRUTH = json.loads((SPECIMENS / "truth.json").read_text(encoding="utf-8"))
FRONT, BACK, ADDIS, ARABIC = "01-fayda-front.jpg", "01-fayda-back.jpg", "02-addis-front.jpg", "05-arabic-front.jpg"
REVIEW = re.compile(r"/records/([\w-]+)/review$")
TOUCH_SCREEN, PHONE = {"width": 800, "height": 480}, {"width": 360, "height": 740}
PIN = "2580"
BACK_OF_ADDIS, PASSPORT = "02-addis-back.jpg", "04-passport-front.jpg"
# Counts in the page itself, so that no touch or key of a test goes uncounted.
COUNT_PRESSES = """for (const kind of ["pointerdown", "keydown"])
    addEventListener(kind, () => (sessionStorage.presses = Number(sessionStorage.presses ?? 0) + 1), true)"""
FIXTURES = Path(__file__).parents[1] / "fixtures" / "counter"
HANDWRITTEN = {
    **{"full_name_ethiopic": "ብርቱካን ታደሰ ወርቁ", "sex": "F", "birth_date": "1992-11-21", "id_number": "04/1187"},
    **{"nationality": "ETH", "region": "አማራ", "zone": "ሰሜን ሸዋ", "woreda": "አንኮበር", "kebele": "04"},
}
_laid = itertools.count()


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    (folder / "camera").mkdir()
    return folder


@pytest.fixture(scope="module")
def served(home):
    variables = {"IDKIOSK_TRUST": str(SPECIMENS / "trust"), "IDKIOSK_COUNTER_IDLE_MINUTES": "60"}
    with Served(home, "serve", "--source", f"replay:{home / 'camera'}", variables=variables) as kiosk:
        yield kiosk
    log = kiosk.log.read_text()
    assert "Traceback" not in log
    assert not any(value in log for value in TRUTH[FRONT]["fields"].values() if len(value) > 3)


@pytest.fixture(scope="module")
def store(home, served):
    with open_store(Settings(home / "data", home / "keys")) as opened:
        yield opened


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def tab(browser, served):
    context = browser.new_context(base_url=served.url, viewport=TOUCH_SCREEN, has_touch=True)
    context.set_default_timeout(PATIENCE_SECONDS * 1000)
    context.add_init_script(COUNT_PRESSES)
    page = context.new_page()
    page.goto("/")
    assert_accessible(page)
    for keys in ("Almaz", PIN):
        page.keyboard.type(keys)
        page.keyboard.press("Tab")
    page.keyboard.type(f"{PIN}\n")
    expect(page.locator("#recovery-code")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("link", name="I have written it down").click()
    expect(page.locator("#prompt")).to_be_visible()
    return page


@pytest.fixture
def page(tab, store):
    """At the counter, with no draft left over. A script's error, or a breach of the content policy, fails the test."""
    faults = []

    def note(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def note_error(error):
        faults.append(error)

    tab.on("pageerror", note_error)
    tab.on("console", note)
    for draft in store.drafts():
        store.discard(draft.id, draft.version, by="test")
    tab.set_viewport_size(TOUCH_SCREEN)
    tab.goto("/")
    tab.evaluate("sessionStorage.presses = 0")
    yield tab
    tab.remove_listener("pageerror", note_error)
    tab.remove_listener("console", note)
    assert faults == []


def lay(home, *pictures):
    for picture in pictures:
        shutil.copy(SPECIMENS / picture, home / "next.jpg").rename(home / "camera" / f"{next(_laid):03}.jpg")


def pack(home, number, *, printed=True):
    """The picture of a SIM pack for this number, and its ICCID."""
    iccid = f"89251010{number}" + luhn.calc_check_digit(f"89251010{number}")
    cv2.imwrite(str(home / "pack.jpg"), laid(sim_pack(iccid, number * printed), turn=8, width=1600))
    return home / "pack.jpg", iccid


def presses(page):
    return int(page.evaluate("sessionStorage.presses"))


def assert_accessible(page):
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [(one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")]
    assert serious == [], page.url
    assert page.evaluate("[document.body, main].every((part) => part.scrollWidth <= innerWidth)"), page.url


def under_review(page):
    expect(page).to_have_url(REVIEW)
    page.wait_for_load_state()
    return REVIEW.search(page.url)[1]


def put_right(page, truth):
    """Types the true value into each field that is still in doubt, and an address if none was read."""
    wanting = page.locator(".doubt:not(.settled), .by-hand [data-key=region]")
    for key in wanting.evaluate_all("(all) => all.map((field) => field.dataset.key)"):
        value = (HOME | {"address": "Adama"} | truth).get(key, "")
        if key == "sex":
            page.locator(f"[name=sex][value={value}]").check()
        else:
            page.locator(f"#{key}").fill(boxes(key, value)[key])
        if (tick := page.locator(f"[name=accept][value={key}]")).count():
            tick.check()


def agree(page):
    page.locator("#agree").tap()
    expect(page.get_by_text("The customer is registered.")).to_be_visible()


def confirm(page, number):
    """Gives the first reason for whatever it is warned of."""
    page.get_by_label("Number of the new SIM").fill(number)
    with page.expect_navigation():
        page.locator("#continue").click()
    if page.locator(".warning").count():
        for warning in page.locator(".warning").all():
            warning.get_by_role("radio").first.check()
        page.locator("#continue").click()
    page.locator("#agree").click()
    expect(page.get_by_text("The customer is registered.")).to_be_visible()


def test_a_clean_fayda_card_and_a_sim_pack_take_two_presses(page, home, store):
    lay(home, FRONT)
    expect(page.locator("#prompt")).to_have_text("Turn the card over.")
    expect(page.locator("#held")).to_be_visible()
    expect(page.locator("#preview")).to_be_visible()
    assert_accessible(page)
    picture, iccid = pack(home, "0911000001")
    lay(home, BACK, picture)
    draft = under_review(page)
    expect(page.get_by_label("Number of the new SIM")).to_have_value("091 100 0001")
    page.locator("#continue").tap()
    expect(page.locator("#privacy")).to_be_in_viewport(ratio=1)
    assert_accessible(page)
    agree(page)
    record = store.get(draft)
    assert (presses(page), record.state, record.consent, record.flags) == (2, "confirmed", True, ())
    assert (record.service_number, record.iccid) == ("+251911000001", iccid)
    assert record.fields.items() >= (TRUTH[FRONT]["fields"] | {"phone": TRUTH[BACK]["fields"]["phone"]}).items()
    assert {"front", "back", "portrait"} <= set(record.pictures)


def test_a_clean_addis_card_and_a_listed_sim_pack_take_three_presses(page, home, store):
    """The replayed desk is bare between the sides, so one press is the clerk's word that they are one card."""
    picture, iccid = pack(home, "0911000011", printed=False)
    load_stock(store, f"ICCID,Phone\n{iccid},0911000011".encode(), by="Almaz")
    lay(home, picture, FIXTURES / "addis-front.jpg", BACK_OF_ADDIS)
    expect(page.locator("#question-of-sides")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="One card").tap()
    draft = under_review(page)
    page.locator("#continue").tap()
    expect(page.locator("#agree, .problem:not(:empty)").first).to_have_id("agree")
    agree(page)
    record = store.get(draft)
    assert (presses(page), record.service_number, record.fields["nationality"]) == (3, "+251911000011", "ETH")
    assert record.fields.items() >= (TRUTH[ADDIS]["fields"] | {"house_number": "27"}).items()


@pytest.fixture
def in_ankober(store):
    set_shop(store, {"region": "አማራ", "zone": "ሰሜን ሸዋ", "woreda": "አንኮበር"}, by="Almaz")
    yield
    set_shop(store, {}, by="Almaz")


def type_the_kebele_card(page, home, store, number):
    """By touch alone, on the kiosk's own keyboard. Gives the presses."""
    expect(page.locator("#held, #continue").first).to_be_visible()
    if page.locator("#held").count():
        page.get_by_role("link", name="Review now").tap()
    draft = under_review(page)
    lay(home, pack(home, number)[0])
    expect(page.locator("#service_number")).not_to_have_value("")
    assert_accessible(page)
    Thumb(page).fill_in(HANDWRITTEN)
    agree(page)
    record = store.get(draft)
    assert (record.fields, "front" in record.pictures) == (HANDWRITTEN | {"full_name": record.name}, True)
    return presses(page)


def test_a_handwritten_kebele_card_takes_at_most_45_presses(page, home, store, in_ankober, record_property):
    lay(home, FIXTURES / "kebele-by-hand.jpg")
    record_property("presses", counted := type_the_kebele_card(page, home, store, "0911000012"))
    assert counted <= 45


def test_a_hand_that_cannot_be_read_at_all_takes_no_more(page, home, store, in_ankober, record_property):
    """Real hands are far harder than the specimen's pen, so here the reader finds a card and not one value."""
    draft = store.create([shot({}, card_type="unknown").reading], by="Almaz")
    page.reload()
    page.locator(f"#drafts [href*='{draft.id}']").tap()
    under_review(page)
    record_property("presses", counted := type_the_kebele_card(page, home, store, "0911000015"))
    assert counted <= 45


def test_a_hand_scanner_fills_the_sim_and_leaves_the_focused_box_alone(page, store):
    draft = store.create([shot(TSEHAY | HOME | {"region": doubt("Oromla")}).reading], by="Almaz")
    page.goto(f"/records/{draft.id}/review")
    expect(page.locator("#region")).to_be_focused()
    keys = page.context.new_cdp_session(page)
    # Stamped as a scanner's keys are, however slowly a busy machine delivers them.
    for place, key in enumerate([*f"{ICCID} 0911000013", "Enter"]):
        text = "\r" if key == "Enter" else key
        keys.send(
            "Input.dispatchKeyEvent", {"type": "keyDown", "key": key, "text": text, "timestamp": 2e9 + place / 100}
        )
    expect(page.locator("#iccid")).to_have_value(ICCID)
    eventually(lambda: store.get(draft.id).service_number == "+251911000013")
    assert (store.get(draft.id).fields["region"], store.get(draft.id).doubts) == ("Oromla", ("region",))


def test_a_receipt_prints_on_one_page_of_a_roll_or_of_a4(page, store):
    change = Change(TSEHAY | HOME | {"id_number": "3"}, service_number="0911000014", iccid=ICCID)
    page.goto(f"/records/{store.create(change=change, by='Almaz', confirm=True).id}/receipt")
    assert_accessible(page)
    for paper in ({"width": "58mm", "height": "160mm"}, {"format": "A4"}):
        [sheet] = pypdfium2.PdfDocument(page.pdf(**paper))
        printed = sheet.get_textpage().get_text_bounded()
        assert ("091 100 0014" in printed, ICCID in printed, "Print" in printed) == (True, True, False)


def test_a_flagged_amharic_name_is_corrected_on_a_latin_keyboard(page, home, store):
    lay(home, ADDIS)
    page.get_by_role("link", name="Review now").click()
    draft = under_review(page)
    name = page.locator(".doubt[data-key=full_name_ethiopic]")
    expect(name.locator(".reason")).not_to_be_empty()
    assert name.locator(".crop").evaluate("(crop) => crop.decode().then(() => crop.naturalWidth)") > 100
    assert_accessible(page)
    expect(name.get_by_role("textbox")).to_be_focused()
    page.keyboard.press("Control+a")
    page.keyboard.type("wesen yrgu akber\n")
    put_right(page, TRUTH[ADDIS]["fields"])
    confirm(page, "0911000002")
    assert (
        store.get(draft).fields["full_name_ethiopic"] == TRUTH[ADDIS]["fields"]["full_name_ethiopic"] == "ወሰን ይርጉ አክበር"
    )


def test_corners_are_dragged_and_the_card_read_again(page, home, store):
    """Of two cards in one picture, the clerk drags the corners from the one that was read to the other."""
    names = (FRONT, PASSPORT)
    both = cv2.hconcat([cv2.imread(str(SPECIMENS / name)) for name in names])
    cv2.imwrite(str(home / "both.jpg"), both)
    with page.expect_navigation():
        page.locator("[name=picture]").set_input_files(home / "both.jpg")
    first = next(iter(store.drafts()), None)
    wanted = int(first is not None and first.card_type == "fayda")
    truth = TRUTH[names[wanted]]
    page.goto(f"/records/{first.id}/corners/front" if first else "/corners")
    assert_accessible(page)
    on_screen = (
        "(svg, [x, y]) => { const p = new DOMPoint(x, y).matrixTransform(svg.getScreenCTM()); return [p.x, p.y] }"
    )
    for handle, (x, y) in zip(page.locator("#picture circle").all(), truth["quad"], strict=True):
        handle.hover()
        page.mouse.down()
        page.mouse.move(*page.locator("#picture").evaluate(on_screen, [x + wanted * both.shape[1] / 2, y]), steps=2)
        page.mouse.up()
    dragged = float(page.locator("[name=x]").last.input_value())
    page.keyboard.press("ArrowLeft")
    assert 0 < dragged - float(page.locator("[name=x]").last.input_value()) < 0.01
    page.keyboard.press("Enter")
    assert store.get(under_review(page)).fields["id_number"] == truth["fields"]["id_number"]


def test_a_record_is_typed_by_keyboard_alone(page, store):
    page.get_by_role("button", name="Type by hand").press("Enter")
    draft = under_review(page)
    page.keyboard.type("S2eHey tesf")
    offered = page.locator(".completions[aria-busy=false] button")
    expect(offered).to_contain_text(["ተስፋዬ"])
    for key in ["ArrowDown"] * (offered.all_inner_texts().index("ተስፋዬ") + 1) + ["Enter", "Enter"]:
        page.keyboard.press(key)
    page.keyboard.press("Space")
    page.keyboard.type("\n07/09/1982")
    expect(page.locator("#birth_date")).to_have_value("15/05/1990")
    page.keyboard.type("\nETH\n04/1187\nOromia\n")
    expect(page.locator("[data-flag=typed]")).to_be_attached()
    page.keyboard.type("\n\n\n\n0911000004\n")
    expect(page.locator("#continue")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#agree")).to_be_enabled()
    page.keyboard.press("Enter")
    expect(page.get_by_text("The customer is registered.")).to_be_visible()
    assert store.get(draft).fields == {
        **{"full_name_ethiopic": "ፀሐይ ተስፋዬ", "full_name": "Tsehay Tesfaye", "sex": "F", "birth_date": "1990-05-15"},
        **{"nationality": "ETH", "id_number": "04/1187", "region": "Oromia"},
    }


def test_a_returning_customer_is_found_on_the_screens_keyboard_and_gets_another_sim(page, home, store):
    change = Change(TRUTH[PASSPORT]["fields"] | HOME | {"full_name_ethiopic": "ፀሐይ ሀዋዝ"}, service_number="0911000005")
    known = store.create(change=change, by="Almaz", confirm=True)
    page.get_by_role("link", name="Records").tap()
    page.get_by_role("searchbox").tap()
    for key in "ሀሁሂ", "ጸ", "ሀ", "የ", "ይ":
        page.locator("#keyboard").get_by_role("button", name=key, exact=True).last.tap()
    expect(page.get_by_role("searchbox")).to_have_value("ጸሀይ")
    assert_accessible(page)
    page.get_by_role("button", name="Done").tap()
    expect(page).to_have_url(re.compile(r"\?q="))
    page.get_by_role("link", name=known.name).tap()
    page.get_by_role("button", name="Another SIM").tap()
    expect(page.locator("#held")).to_contain_text("the customer’s card")
    lay(home, PASSPORT)
    second = under_review(page)
    expect(page.locator("#warnings")).to_contain_text("already registered")
    confirm(page, "0911000006")
    assert [record.id for record in store.same_id(known)] == [second]
    assert (store.get(second).fields["region"], "front" in store.get(second).pictures) == ("Oromia", True)


def test_a_lost_camera_is_shown_and_comes_back_by_itself(page, home):
    expect(page.locator("#preview")).to_be_visible()
    (home / "camera").rename(home / "unplugged")
    try:
        expect(page.locator("#prompt")).to_contain_text("not answering")
        expect(page.locator("#preview")).to_be_hidden()
        assert page.request.get("/healthz").ok
    finally:
        (home / "unplugged").rename(home / "camera")
    lay(home, PASSPORT)
    under_review(page)
    expect(page.locator("#id_number")).to_have_value(TRUTH[PASSPORT]["fields"]["id_number"])


def test_a_draft_survives_the_server_being_killed(page, home, served, store):
    lay(home, BACK, FRONT)
    draft = under_review(page)
    page.get_by_label("Name in Latin letters").fill("Mariam Yirgu Bekele")
    eventually(lambda: store.get(draft).name == "Mariam Yirgu Bekele")
    served.process.kill()
    served.process.wait()
    expect(page.get_by_text("The kiosk is not answering")).to_be_visible()
    for played in (home / "camera").iterdir():
        played.unlink()
    served.start()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert_accessible(page)
    for digit in PIN:
        page.get_by_role("button", name=digit).tap()
    page.get_by_role("button", name="Sign in").tap()
    assert under_review(page) == draft
    put_right(page, TRUTH[BACK]["fields"] | TRUTH[FRONT]["fields"])
    confirm(page, "0911000007")
    assert (store.get(draft).state, store.get(draft).name) == ("confirmed", "Mariam Yirgu Bekele")


def test_a_second_tab_is_told_of_the_firsts_change_and_takes_its_own_value_with_one_tap(page, store):
    draft = store.create(change=Change(TSEHAY | HOME), by="Almaz")
    page.goto(f"/records/{draft.id}/review")
    other = page.context.new_page()
    other.goto(page.url)
    with other.expect_response(re.compile("/save$")):
        other.get_by_label("Region").fill("Amhara")
    other.close()
    page.get_by_label("Region").fill("Sidama")
    expect(page.get_by_role("alert")).to_contain_text("Nothing was overwritten")
    assert store.get(under_review(page)).fields["region"] == "Amhara"
    with page.expect_response(re.compile("/save$")):
        page.get_by_role("button", name="Sidama").tap()
    assert store.get(draft.id).fields["region"] == "Sidama"
    page.get_by_role("button", name="Discard").tap()
    page.get_by_role("dialog").get_by_role("button", name="Discard").tap()
    expect(page.get_by_text("The draft was discarded.")).to_be_visible()


def test_a_childs_birth_date_asks_for_the_guardians_card(page, home, store):
    draft = store.create([shot(TSEHAY | HOME | {"id_number": "2"}).reading], by="Almaz")
    page.goto(f"/records/{draft.id}/review")
    page.get_by_label("Date of birth, Gregorian").fill(f"1/1/{store.clock.today().year - 10}")
    page.keyboard.press("Enter")
    page.get_by_label("I saw the birth certificate").check()
    assert_accessible(page)
    page.get_by_role("button", name="Read the guardian’s card").click()
    expect(page.locator("#held")).to_contain_text("The guardian’s card")
    lay(home, FRONT, BACK)
    under_review(page)
    put_right(page, TRUTH[BACK]["fields"] | TRUTH[FRONT]["fields"])
    page.locator("#continue").click()
    expect(page.locator("#guardian-card")).to_contain_text("Mariamm")
    confirm(page, "0911000010")
    assert store.get(draft.id).subscriber_fields["id_number"] == TRUTH[FRONT]["fields"]["id_number"]


def test_an_answer_cut_off_midway_is_no_error_and_the_save_is_tried_again(page, store):
    draft = store.create(change=Change(TSEHAY | HOME), by="Almaz")
    page.goto(f"/records/{draft.id}/review")
    page.evaluate(
        """() => {
          const whole = fetch;
          window.fetch = async (url, options) => {
            if (!url.endsWith("/save")) return whole(url, options);
            window.fetch = whole;
            return new Response(new ReadableStream({ start: (body) => body.error(new TypeError("Failed to fetch")) }));
          };
        }"""
    )
    page.get_by_label("Region").fill("Afar")
    eventually(lambda: store.get(draft.id).fields["region"] == "Afar")


def test_an_uploaded_picture_becomes_a_confirmed_record(page, store):
    page.locator("[name=picture]").set_input_files(SPECIMENS / ARABIC)
    draft = under_review(page)
    assert page.locator("#full_name_arabic").evaluate("(box) => getComputedStyle(box).direction") == "rtl"
    assert page.locator(".faces img").evaluate("(card) => card.decode().then(() => card.naturalWidth)") > 600
    put_right(page, TRUTH[ARABIC]["fields"])
    confirm(page, "0911000008")
    assert store.get(draft).fields["id_number"] == TRUTH[ARABIC]["fields"]["id_number"]
    page.get_by_role("link", name="Records").click()
    expect(page.locator("#found li").first).to_contain_text("091 100 0008")


def test_phonetic_typing(page):
    spellings = {
        "selam": "ሰላም", "gebre medhn": "ገብረ መድህን", "h2ayle s2lasE": "ኃይለ ሥላሴ", "a2lem": "ዐለም", "mulugEta": "ሙሉጌታ",
        "shewa": "ሸዋ", "TWaf": "ጧፍ", "gWadeNa": "ጓደኛ", "mika'El": "ሚካኤል", "Isra'El": "እስራኤል", "ge/mariyam": "ገ/ማሪያም",
    }  # fmt: skip
    script = "(all) => import('/static/counter/geez.js').then(({ typed }) => all.map((keys) => typed('', keys)))"
    assert page.evaluate(script, list(spellings)) == list(spellings.values())


def test_the_other_pages_are_accessible_and_fit_a_phone(page, served, store):
    record = store.create(change=Change(TSEHAY | HOME | {"id_number": "1"}), by="Almaz", confirm=True)
    page.set_viewport_size(PHONE)
    manage = [f"/manage{part}" for part in ("", "/person", "/health", "/clock", "/copies", "/types", "/audit")]
    paths = ["/", "/records", f"/records/{record.id}", f"/records/{record.id}/review", "/sync", "/nowhere", *manage]
    paths += ["/day", "/recover", "/manage/shop", f"/manage/erase/{record.id}"]
    try:
        for path, language in zip(paths, itertools.cycle(("om", "am", "en")), strict=False):
            page.context.add_cookies([{"name": "language", "value": language, "url": served.url}])
            page.goto(path)
            assert_accessible(page)
    finally:
        page.context.clear_cookies(name="language")


def test_the_demo_needs_no_sign_in_and_leaves_nothing_behind(browser, tmp_path):
    with Served(tmp_path, "demo") as demo, browser.new_context(base_url=demo.url) as context:
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        page = context.new_page()
        page.goto("/")
        under_review(page)
        put_right(page, TRUTH[BACK]["fields"] | TRUTH[FRONT]["fields"])
        confirm(page, "0911000009")
        expect(page.locator("#drafts li")).to_have_count(4)
        assert_accessible(page)
    assert demo.process.returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["log.txt"]
