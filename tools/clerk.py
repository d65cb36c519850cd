"""A clerk who works the kiosk's pages over HTTP. All that the checks and the soak know of those pages is here."""

import http.client
import json
import re
import urllib.error
import urllib.parse
import urllib.request
from dataclasses import dataclass
from html.parser import HTMLParser
from typing import Any

from appliance.errors import KioskError

SUPERVISOR, PIN = "almaz", "730518"
# Words that only that page shows, for reading them off a real screen.
SEEN_ON = {
    "language": "Choose the language",
    "clock": "Set the date and time",
    "camera": "Test the camera",
    "camera without a card": "Lay any ID card",
    "camera with a good card": "picture is good",
    "supervisor": "Name its supervisor",
    "codes": "Write these down",
    "join": "Plug in the USB stick",
    "sign-in": "Sign in",
    "counter": "Upload a picture",
}
_PATIENCE_SECONDS = 300
_TYPED = {
    "full_name": "Specimen Holder",
    "sex": "F",
    "birth_date": "1990-01-01",
    "nationality": "ETH",
    "region": "Afar",
}
Form = list[tuple[str, str]]


class NoAnswerError(KioskError):
    """The kiosk is not up, or went down while it was answering."""


@dataclass(frozen=True)
class Page:
    path: str  # after redirects
    status: int
    text: str


class _Review(HTMLParser):
    """What the review form would send, with every doubt ticked as right and a reason for every warning."""

    def __init__(self, page: str) -> None:
        super().__init__()
        self.values: Form = []
        self._form: str | None = None
        self.feed(page)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        if tag == "form":
            self._form = given.get("id")
        if tag == "input" and given.get("form", self._form) == "review" and (name := given.get("name")):
            is_choice = given.get("type") in ("radio", "checkbox")
            if not is_choice or "checked" in given or name == "accept":
                self.values.append((name, given.get("value") or ("on" if is_choice else _reason(name))))


def _reason(name: str) -> str:
    return "A specimen" if name.startswith("reason.") else ""


class Clerk:
    def __init__(self, url: str) -> None:
        self._url = url.rstrip("/")
        self._browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor)
        self._token = ""

    def get(self, path: str, form: Form | None = None, seconds: float = _PATIENCE_SECONDS) -> Page:
        body = None if form is None else urllib.parse.urlencode(form).encode()
        try:
            try:
                reply = self._browser.open(self._url + path, body, seconds)
            except urllib.error.HTTPError as refusal:
                reply = refusal
            with reply:
                page = Page(urllib.parse.urlsplit(reply.url).path, reply.status, reply.read().decode(errors="replace"))
        except (OSError, http.client.HTTPException) as error:
            raise NoAnswerError(f"{path} did not answer: {error}") from None
        if token := re.search(r'name="csrf-token" content="([^"]+)"', page.text):
            self._token = token[1]
        return page

    def post(self, path: str, **values: str) -> Page:
        return self.get(path, [("csrf_token", self._token), *values.items()])

    def is_up(self) -> bool:
        try:
            return self.get("/healthz", seconds=10).status == 200
        except NoAnswerError:
            return False

    def make_supervisor(self) -> None:
        self.get("/first-run")
        self.post("/first-run", name=SUPERVISOR, pin=PIN, pin_again=PIN)

    def sign_in(self) -> None:
        self.get("/sign-in")
        if (page := self.post("/sign-in", name=SUPERVISOR, pin=PIN)).status != 200 or page.path == "/sign-in":
            raise KioskError(f"Signing in ended on {page.path} with {page.status}.")

    def news(self) -> Any:
        """Asking for it is also what tells the camera that a clerk is watching."""
        if (page := self.get("/news")).status == 401:
            self.sign_in()  # watching is not working, so a long wait signs the clerk out
            page = self.get("/news")
        return json.loads(page.text)

    def sides_taken(self) -> int:
        """Grows with each side that is read."""
        return int(self.news()["serial"])

    def card_in_view(self) -> bool:
        return bool(self.news()["card_in_view"])

    def newest_draft(self) -> str:
        return str(re.findall(r"/records/([\w-]+)/review", self.news()["review"] or self.get("/tray").text)[0])

    def look_at(self, record: str) -> None:
        self.get("/preview.jpg")
        self.get(f"/records/{record}/front.jpg")

    def confirm(self, record: str, number: int, *, retyped: bool = False) -> None:
        """`number` makes the service number, and the ID number of a customer who is `retyped`."""
        typed = {"service_number": f"+2519{number:08}", "consent": "on"}
        if retyped:
            typed |= _TYPED | {"id_number": f"S{number:08}"}
        path = f"/records/{record}/review"
        page = self.get(path)
        # A later try has seen the warnings that an earlier one brought up.
        for _ in range(3):
            kept = [(name, value) for name, value in _Review(page.text).values if name.split(".")[0] not in typed]
            page = self.get(path, [*kept, *typed.items()])
            if page.status == 200 and page.path != path:
                return
        problems = [words for words in re.findall(r'class="problem[^>]*>([^<]+)', page.text) if words.strip()]
        raise KioskError(f"The record was not confirmed ({page.status}): {problems}")

    def register_by_typing(self, number: int) -> str:
        record = self.post("/by-hand").path.split("/")[2]
        self.confirm(record, number, retyped=True)
        return record

    def shows_confirmed(self, record: str, number: int) -> bool:
        page = self.get(f"/records/{record}")
        return page.status == 200 and page.path == f"/records/{record}" and f"{number:08}" in page.text.replace(" ", "")

    def sync_by_link(self) -> None:
        self.post("/sync/now")

    def sync_by_stick(self) -> None:
        self.post("/sync/stick")

    def join_wifi(self, name: str, password: str) -> bool:
        self.get("/manage/network")
        return self.post("/manage/network/wifi", wifi=name, password=password).status == 200

    def set_up_modem(self, apn: str) -> bool:
        return self.post("/manage/network/modem", apn=apn).status == 200
