from axe_playwright_python.sync_playwright import Axe

from appliance.headquarters.users import set_user
from appliance.sync.network import sync_network
from tools.browser import PATIENCE_SECONDS, chromium


def test_from_signing_in_to_a_records_pictures(office, site, kiosk, register):
    register(kiosk, 640, full_name="Tsehay Tola", full_name_ethiopic="ፀሐይ ቶላ")
    sync_network(kiosk)
    set_user(office, "Hana", "a long phrase of words", "admin", by="")
    with chromium() as browser:
        page, complaints = browser.new_page(), []
        page.set_default_timeout(PATIENCE_SECONDS * 1000)
        page.on("console", lambda message: complaints.append(message.text))

        def look_over(heading):
            page.get_by_role("heading", name=heading, exact=True).wait_for()
            page.wait_for_load_state()
            assert complaints == []
            found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
            assert [violation["id"] for violation in found] == []

        page.goto(site.url)
        page.get_by_label("Name").fill("Hana")
        page.get_by_label("Password").fill("a long phrase of words")
        page.keyboard.press("Enter")
        look_over("Overview")
        page.get_by_role("link", name="Records").click()
        page.get_by_label("Name, ID number or phone").fill("ጸሀይ")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        page.get_by_role("link", name="Tsehay Tola").click()
        look_over("Tsehay Tola")
        assert page.get_by_alt_text("The card's front").evaluate("image => image.naturalWidth") > 300
