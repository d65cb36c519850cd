"""Flask's test client, made to fill in and post a page's own forms as a browser would."""

import html
import re
from html.parser import HTMLParser

from werkzeug.datastructures import MultiDict


class _Inputs(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found, self.form = [], None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        if tag == "form":
            self.form = attributes.get("id")
        if (
            tag == "input"
            and "name" in attributes
            and (attributes.get("type") not in ("radio", "checkbox") or "checked" in attributes)
        ):
            self.found.append((attributes.get("form", self.form), attributes["name"], attributes.get("value", "on")))


def review_form(response):
    return MultiDict((name, value) for form, name, value in _Inputs(response.text).found if form == "review")


def text(response):
    """What a person would read."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", response.text)).split())


def warnings(response):
    return re.findall(r'data-flag="(\w+)"', response.text)


def doubts(response):
    return re.findall(r'class="field doubt" data-key="(\w+)"', response.text)


class Visitor:
    def __init__(self, app):
        self.client = app.test_client()

    def get(self, path, **options):
        return self.client.get(path, **{"follow_redirects": True} | options)

    def post(self, path, data=(), **options):
        data = MultiDict(data)
        if "csrf_token" not in data:
            data["csrf_token"] = self.token(base_url=options.get("base_url"))
        return self.client.post(path, data=data, **{"follow_redirects": True} | options)

    def token(self, **options):
        return re.search(r'name="csrf-token" content="([^"]+)"', self.get("/first-run", **options).text)[1]

    def sign_in(self, name, pin):
        return self.post("/sign-in", {"name": name, "pin": pin})

    def review(self, record):
        return self.get(f"/records/{record.id}/review")

    def submit(self, page, typed=(), to="review"):
        """Posts a review page, with `typed` over what its boxes held. None unticks a box."""
        form = review_form(page)
        for name, value in dict(typed).items():
            form.setlist(name, [] if value is None else [value])
        return self.post(f"{page.request.path.rpartition('/')[0]}/{to}", form)
