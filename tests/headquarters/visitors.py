import re

from appliance.headquarters import lookup
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.server import create_app
from appliance.headquarters.tokens import add_token

PASSWORD = "a long phrase of words"


def dossier(office, record_id):
    catch_up(office)
    return lookup.dossier(office, record_id, "")


class Visitor:
    def __init__(self, office):
        self.client = create_app(office).test_client()
        self.get = self.client.get

    def post(self, path, **form):
        token = re.search(r'name="csrf_token" value="([^"]+)"', self.get("/sign-in").text)[1]
        return self.client.post(path, data=form | {"csrf_token": token})

    def sign_in(self, name="Hana", password=PASSWORD):
        return self.post("/sign-in", name=name, password=password)

    def seen(self, record):
        return re.search(r'name="seen" value="([^"]+)"', self.get(f"/records/{record.id}").text)[1]

    def judge(self, record, verdict, note=""):
        return self.post(f"/records/{record.id}/verdict", verdict=verdict, note=note, seen=self.seen(record))


class Caller:
    def __init__(self, office, name="Billing", **how):
        self.secret, self.client = add_token(office, name, by="Hana", **how), create_app(office).test_client()
        self.client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {self.secret}"

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}", query_string=query)

    def report(self, number, **body):
        return self.client.put(f"/api/v1/numbers/{number}/status", json=body)

    def walk(self, after="", limit=2):
        records = []
        while (page := self.get("records", after=after, limit=limit).json)["records"]:
            records, after = records + page["records"], page["next"]
        return records, page["next"]
