"""Headquarters' pages. Each but the sign-in needs a user, and whatever changes or discloses in bulk needs a role."""

import logging

from flask import Flask
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException

from appliance.headquarters import wording
from appliance.headquarters.limits import RateLimit
from appliance.headquarters.office import Office
from appliance.headquarters.pages import access, admin, fleet, records, reports
from appliance.headquarters.pages.common import show
from appliance.records.errors import NotFoundError, StoreError

_REFUSALS = {404: "There is no such page.", 413: "That file is larger than the limit of 1 MB."}
log = logging.getLogger(__name__)


def install(app: Flask, office: Office) -> None:
    app.extensions["office"] = office
    app.extensions["sign_ins"] = RateLimit(office.rules.sign_ins_a_minute)
    app.jinja_env.filters.update(wording.FILTERS)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    for section in (access, admin, fleet, records, reports):
        app.before_request_funcs[section.pages.name] = [access.require_user]
        app.register_blueprint(section.pages)


def refuse(error: Exception) -> ResponseReturnValue:
    if isinstance(error, CSRFError):
        return show("error", message="This page was open for too long. Go back, load it again, and try once more."), 400
    if isinstance(error, HTTPException):
        status = error.code or 500
        return show("error", message=_REFUSALS.get(status, error.description)), status
    if isinstance(error, StoreError):
        log.error("%s", error)
        message = "Headquarters cannot use its database or its picture store just now. The server's log says why."
        return show("error", message=message), 503
    return show("error", message=str(error)), 404 if isinstance(error, NotFoundError) else 400
