import json
import urllib.request

from appliance.headquarters.demo import demo_headquarters
from appliance.paths import SPECIMENS
from appliance.records import Change, open_store
from appliance.settings import Settings
from appliance.sync.network import sync_network


def test_the_demos_first_card_goes_from_the_counter_to_the_queue(tmp_path):
    truth = json.loads((SPECIMENS / "truth.json").read_bytes())
    fields = truth["01-fayda-back.jpg"]["fields"] | truth["01-fayda-front.jpg"]["fields"]
    settings = Settings(data=tmp_path / "data", keys=tmp_path / "keys")
    with demo_headquarters(tmp_path, settings) as url, open_store(settings) as store:
        record = store.create(change=Change(fields), by="demo", confirm=True)
        sync_network(store)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert record.id in direct.open(f"{url}queue?flag=id_name_mismatch").read().decode()
