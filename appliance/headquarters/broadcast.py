"""What headquarters sends to every kiosk."""

from appliance.headquarters.backends import Query


def current(query: Query) -> dict[str, bytes]:
    return {f"issuers/{key}.pem": pem.encode() for key, pem in query("SELECT id, pem FROM issuers")}
