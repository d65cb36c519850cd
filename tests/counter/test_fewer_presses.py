"""SIM packs, the stock list, proposals and completions."""

import io

import cv2
import openpyxl
import pytest

from appliance.capture.packs import Pack, find_pack, parse_pack
from appliance.counter.completing import completions
from appliance.counter.proposals import set_shop
from appliance.counter.stock import count_stock, number_of
from appliance.values.spelling import in_ethiopic, in_latin
from tests.counter.made import ABEBE, HOME, ICCID, OTHER_ICCID, TSEHAY, doubt, shot, stored
from tests.counter.visitor import review_form, text, warnings
from tools.specimens.packs import sim_pack
from tools.standins.desk import laid

NUMBER = "+251911000111"
SHOP = {"region": "Oromia", "zone": "East Shewa", "woreda": "Adama"}
SLIP = ICCID[:-1] + str(9 - int(ICCID[-1]))


@pytest.mark.parametrize(
    ("texts", "pack"),
    [
        ([f"{ICCID}F"], Pack(ICCID)),
        ([ICCID, "0911000111", "12345678"], Pack(ICCID, NUMBER)),
        ([f"ICCID:{ICCID};MSISDN:251911000111;PUK:91234567"], Pack(ICCID, NUMBER)),
        ([ICCID, "0911000111", "0911000112"], Pack(ICCID)),
        ([SLIP, "0911000111"], None),
        ([ICCID, OTHER_ICCID], None),
        ([TSEHAY["id_number"]], None),
    ],
)
def test_a_packs_codes_are_told_apart(texts, pack):
    assert parse_pack(texts) == pack


@pytest.mark.parametrize("turn", [0, 20, 45, 75, 130])
def test_a_pack_is_found_however_it_lies(turn):
    found = find_pack(laid(sim_pack(ICCID, "0911000111"), turn=turn, width=1600))
    assert (found.iccid, found.service_number) == (ICCID, NUMBER)


def test_an_uploaded_pack_makes_no_draft_and_fills_the_next_cards(clerk, kiosk):
    picture = cv2.imencode(".png", laid(sim_pack(ICCID, "0911000111"), width=1600))[1].tobytes()
    assert "SIM pack 091 100 0111" in text(clerk.post("/upload", [("picture", (io.BytesIO(picture), "pack.png"))]))
    assert kiosk.store.counts().drafts == 0
    [draft] = kiosk.desk.take(shot(TSEHAY), by="Chaltu")
    form = review_form(clerk.review(draft))
    assert (form["iccid"], form["service_number"]) == (ICCID, "091 100 0111")


def test_one_customers_pack_does_not_pass_to_the_next(clerk, kiosk):
    kiosk.desk.take(shot(TSEHAY), by="Chaltu")
    clerk.post("/pack", {"text": ICCID})
    [other] = kiosk.desk.take(shot(ABEBE), by="Chaltu")
    assert review_form(clerk.review(other))["iccid"] == ""


def test_a_wrong_iccid_is_refused_and_a_sold_one_warned_of(clerk, kiosk, draft):
    assert "not a SIM’s ICCID" in clerk.post("/pack", {"text": SLIP}).json["problem"]
    finish = {"service_number": NUMBER, "iccid": ICCID, "consent": "on"}
    assert "not a SIM’s ICCID" in text(clerk.submit(clerk.review(draft), finish | {"iccid": SLIP}))
    clerk.submit(clerk.review(draft), finish)
    second = clerk.review(stored(kiosk, shot(ABEBE | HOME)))
    assert warnings(clerk.submit(second, finish | {"service_number": "0911000112"})) == ["sim_in_use"]


def load(supervisor, content, name="stock.csv"):
    return supervisor.post("/manage/shop/stock", [("list", (io.BytesIO(content), name))])


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        f"ICCID,Service number\n{ICCID},0911000111\n".encode(),
        f"Stock for Adama\r\n\r\nNo.;MSISDN;SIM Serial No.\r\n1;251911000111;'{ICCID}\r\nTotal;1;\r\n".encode(
            "utf-8-sig"
        ),
        f"ስልክ ቁጥር\tICCID\n+251 91 100 0111\t{ICCID[:4]} {ICCID[4:]}F\n".encode("utf-16"),
        workbook(["Delivery 12"], ["Phone", "ICCID"], [911000111, ICCID]),
        f'ICCID,Phone\n"{int(ICCID):,}",911000111.0\n'.encode(),
    ],
    ids=["plain", "titled", "utf-16", "xlsx", "as numbers"],
)
def test_a_stock_list_pairs_a_pack_with_its_number(supervisor, clerk, draft, content):
    page = load(supervisor, content)
    assert (page.status_code, "SIMs loaded: 1" in text(page)) == (200, True)
    assert clerk.post("/pack", {"text": ICCID, "record": draft.id}).json["pack"]["service_number"] == "091 100 0111"
    assert (
        clerk.submit(clerk.review(draft), {"iccid": ICCID}, to="save").json["boxes"]["service_number"] == "091 100 0111"
    )


def test_a_stock_lists_bad_lines_are_named_and_the_rest_loaded(supervisor, kiosk):
    rows = [[int(ICCID), "0911000101"], [SLIP, "0911000102"], [ICCID, "12"], [OTHER_ICCID, "0911000104"]]
    page = text(load(supervisor, workbook(["ICCID", "Service number"], *rows)))
    assert all(
        line in page for line in ("Line 2: The spreadsheet has rounded", "Line 3: The ICCID", "Line 4: The service")
    )
    assert "two ways" in text(load(supervisor, f"ICCID,Phone\n{ICCID},0911000105\n{ICCID},0911000106".encode()))
    assert "no row of headings" in text(load(supervisor, b"Name,Age\nAbebe,3\n"))
    assert (count_stock(kiosk.store), number_of(kiosk.store, OTHER_ICCID)) == (1, "+251911000104")


def test_a_stock_list_is_taken_from_a_stick(supervisor, kiosk, stick):
    (stick / "sims.csv").write_text(f"ICCID,Phone\n{ICCID},0911000111\n")
    assert "sims.csv" in text(supervisor.get("/manage/shop"))
    supervisor.post("/manage/shop/stock", {"name": "sims.csv"})
    assert number_of(kiosk.store, ICCID) == NUMBER


@pytest.mark.parametrize(("card_type", "proposed"), [("addis_resident", "ETH"), ("fayda", "ETH"), ("mrz", "")])
def test_an_ethiopian_card_proposes_the_nationality(clerk, kiosk, card_type, proposed):
    draft = stored(kiosk, shot(ABEBE, card_type=card_type))
    assert review_form(clerk.review(draft))["nationality"] == proposed
    assert kiosk.store.get(draft.id).to_json()["proposed"].get("nationality", "") == proposed


@pytest.mark.parametrize(
    ("card", "place"),
    [
        (shot(TSEHAY, card_type="unknown"), SHOP),
        (shot(TSEHAY | {"zone": "ምሥራቅ ሸዋ"}, card_type="unknown"), SHOP | {"zone": "ምሥራቅ ሸዋ"}),
        (shot(TSEHAY | {"zone": "Arsi"}, card_type="unknown"), {"zone": "Arsi"}),
        (shot(TSEHAY | {"nationality": "KEN"}, card_type="mrz"), {}),
        (shot(TSEHAY, card_type="addis_resident"), {}),
    ],
)
def test_the_shops_place_is_proposed_unless_the_card_says_otherwise(supervisor, kiosk, card, place):
    supervisor.post("/manage/shop", SHOP)
    form = review_form(supervisor.review(stored(kiosk, card)))
    assert {key: form[key] for key in SHOP if form[key]} == place


def test_proposals_follow_what_is_typed(clerk, kiosk):
    set_shop(kiosk.store, SHOP, by="Almaz")
    draft = stored(kiosk, shot({"full_name_ethiopic": doubt("ጠ~")}, card_type="unknown"))
    answer = clerk.submit(clerk.review(draft), {"full_name_ethiopic": "ጥላሁን በቀለ", "region": "Afar"}, to="save").json
    assert (answer["boxes"]["full_name"], answer["boxes"]["zone"]) == ("Tilahun Bekele", "")
    assert answer["proposed"] == ["full_name"]
    answer = clerk.submit(clerk.post("/by-hand"), {"full_name": "Almaz Kebede"}, to="save").json
    assert answer["boxes"]["full_name_ethiopic"] == "አልማዝ ከበደ"


@pytest.mark.parametrize(
    ("ethiopic", "latin"),
    [
        ("ፀሐይ ተስፋዬ በቀለ", "Tsehay Tesfaye Bekele"),
        ("ገ/መድህን", "G/Medhin"),
        ("ቶሎሳ ቡልቻ", "Tolosa Bulcha"),
        ("ዱባሞ", "Dubamo"),
    ],
)
def test_a_name_is_spelt_in_the_other_script(ethiopic, latin):
    assert (in_latin(ethiopic), in_ethiopic(latin)) == (latin, ethiopic)


@pytest.mark.parametrize(
    ("key", "boxes", "wanted"),
    [
        ("full_name_ethiopic", {"full_name_ethiopic": "አልማዝ ተሰፈ"}, "አልማዝ ተስፋዬ "),
        ("full_name", {"full_name": "Almaz tesf"}, "Almaz Tesfaye "),
        ("region", {"region": "ኦ"}, "ኦሮሚያ"),
        ("zone", {"zone": "shew", "region": "ኦሮሚያ"}, "East Shewa"),
        ("zone", {"zone": "ቦ", "region": "Addis Ababa"}, "ቦሌ"),
        ("woreda", {"zone": "East Shewa"}, "Adama"),
    ],
)
def test_names_and_places_complete_in_either_script(key, boxes, wanted):
    assert wanted in [completion["text"] for completion in completions(key, boxes)]


@pytest.mark.parametrize("typed", ["", " ", "%", "\0", "مريم", "ꬅ" * 5000])
def test_odd_text_completes_to_no_name(typed):
    assert completions("full_name", {"full_name": typed}) == []
