"""What all the pages share: the user, their region, paging and downloads."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flask import Response, abort, current_app, g, render_template, request

from appliance.errors import KioskError
from appliance.headquarters import regions
from appliance.headquarters.lookup import PAGE
from appliance.headquarters.office import Office
from appliance.headquarters.users import User
from appliance.records.errors import StoreError
from appliance.records.export import MEDIA_TYPES

LAST_PAGE = 100_000


def office() -> Office:
    opened: Office = current_app.extensions["office"]
    return opened


def user() -> User:
    signed_in: User = g.user
    return signed_in


def as_reviewer() -> str:
    return _allowed(user().may_review, "a reviewer or an admin")


def as_admin() -> str:
    return _allowed(user().is_admin, "an admin")


def as_national_admin() -> str:
    return _allowed(user().is_national_admin, "an admin of all regions")


def region() -> str:
    """The one that a page is narrowed to. A regional user has no say in it."""
    return user().region or request.values.get("region", "")


def region_choices() -> list[str]:
    return [] if user().region else regions.regions_in_use(office().rows)


def page() -> int:
    return min(max(request.values.get("page", 0, int), 0), LAST_PAGE)


def after() -> str:
    """Where a list goes on: a time, and the number of the last row."""
    place = request.values.get("after", "")
    if place and not re.fullmatch(r"[0-9]{1,12}(\.[0-9]{1,20})?_[0-9]{1,18}", place):
        abort(400, "This link to a page of a list is damaged. Begin the list again.")
    return place


def show(name: str, /, **values: Any) -> str:
    """A form that was refused comes back with the `problem`."""
    shared = {"user": g.get("user"), "problem": g.get("problem"), "page_size": PAGE}
    return render_template(f"headquarters/{name}.html", **shared, **values)


@contextmanager
def noting_problem() -> Iterator[None]:
    """Bad input is shown above the form, which keeps what was typed."""
    try:
        yield
    except StoreError:
        raise
    except KioskError as error:
        g.problem = str(error)


def status() -> int:
    return 400 if g.get("problem") else 200


def download(pieces: Iterator[bytes], name: str, form: str) -> Response:
    disposition = {"Content-Disposition": f"attachment; filename={name}.{form}"}
    return Response(pieces, headers=disposition, content_type=MEDIA_TYPES[form])


def _allowed(is_allowed: bool, whom: str) -> str:
    if not is_allowed:
        abort(403, f"Only {whom} may do this.")
    return user().name
