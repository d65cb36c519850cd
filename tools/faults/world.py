"""The rounds. Each is one thing that a shop or headquarters does, with one thing going wrong more often than not."""

import gc
import random
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from appliance.headquarters import kiosks
from appliance.headquarters.importing import import_stick
from appliance.headquarters.office import Office, open_office
from appliance.headquarters.recovery import recover
from appliance.settings import Settings
from appliance.sync import enrol
from appliance.sync.enrolment import short_name
from appliance.values.typed import normalise
from tools.faults import jobs
from tools.faults.children import Child, Ending, Harm
from tools.faults.forgery import STICK_FAULTS, forged_packet, forged_receipt, harm_stick
from tools.faults.jobs import Seen, Shop
from tools.faults.verdict import Verdict
from tools.faults.wire import Server, Wire
from tools.people import invent_fields

SHOPS = 4
DAY = 86400
ACTIONS = {"add": 26, "edit": 9, "erase": 3, "sync": 24, "stick": 18, "import": 12, "export": 4, "clock": 4}
HARMS = {"none": 40, "step": 30, "timer": 18, "disk": 12}


class World:
    def __init__(self, folder: Path, seed: int, database_url: str = "") -> None:
        self.chance, self.verdict = random.Random(seed), Verdict()
        self.settings = Settings(data=folder / "hq", keys=folder / "hq-keys", database_url=database_url)
        self.shops = [
            Shop(f"Shop {n}", Settings(data=folder / f"{n}", keys=folder / f"{n}-keys")) for n in range(SHOPS)
        ]
        self.stick, self.server = folder / "stick", Server(self.settings)
        self.wire = Wire(self.server, self.chance, self.verdict.events)
        self._records: dict[str, dict[str, Seen]] = {shop.name: {} for shop in self.shops}
        self._awaited: dict[str, dict[str, Any] | None] = {}
        self._length = dict.fromkeys(ACTIONS, Ending("done", steps=60, seconds=0.03))
        self._cursor = ""

    def run(self, rounds: int) -> Verdict:
        stolen, at_revocation = self.shops[0], set()
        try:
            with closing(self.wire):
                self._set_up()
                for number in range(rounds):
                    if number == rounds * 2 // 3:
                        self._at_office(
                            lambda office: kiosks.revoke(office, kiosks.id_of_name(office, stolen.name), by="")
                        )
                        at_revocation = set(self._held()[0])
                    self._round(self.chance.choices(list(ACTIONS), list(ACTIONS.values()))[0])
                self._settle(stolen, at_revocation)
        finally:
            self.server.kill()
        return self.verdict

    def _set_up(self) -> None:
        # What the children would each load for themselves.
        import psycopg_pool  # noqa: F401

        normalise("kebele", invent_fields(random.Random(0))["woreda"])
        gc.collect()
        self.stick.mkdir()
        self._call(lambda: open_office(self.settings, create=True).backend.close())
        for shop in self.shops:
            text = self._at_office(partial(kiosks.add_kiosk, name=shop.name, url=self.wire.url, by=""))
            shop.enrolment_file = text.encode()
            self._call(partial(self._enrol, shop))

    @staticmethod
    def _enrol(shop: Shop) -> None:
        with shop.open() as store:
            enrol(store, shop.enrolment_file, by="")

    def _round(self, action: str) -> None:
        chance, shop = self.chance, self.chance.choice(self.shops)
        living = [record_id for record_id, seen in self._records[shop.name].items() if seen.fields]
        if action in ("edit", "erase") and living:
            record_id, kebele = chance.choice(living), str(chance.randrange(10**9)) if action == "edit" else None
            version = self.verdict.confirmed[record_id].version
            ending = self._attempt(action, partial(shop.change, record_id, version, kebele))
            self.verdict.after_change(record_id, self._look(shop).get(record_id), kebele, ending.how == "done")
        elif action in ("add", "edit", "erase"):
            fields = invent_fields(chance)
            ending = self._attempt("add", partial(shop.add, fields, chance.randrange(2**32)))
            self.verdict.after_add(self._look(shop), fields, ending.how == "done")
        elif action in ("sync", "stick"):
            if action == "stick":
                self._harm_stick(shop)
            elif chance.random() < 0.15:
                self._restart_server()
            self._attempt(action, partial(shop.sync, self.stick if action == "stick" else None), shop)
            self._look(shop, with_office=True)
        elif action == "import":
            self._harm_stick(shop)
            self._attempt(action, partial(self._with_office, lambda office: import_stick(office, self.stick).new))
        elif action == "export":
            self._export(self._attempt(action, partial(jobs.export_since, self.settings, self._cursor)))
        else:
            shop.clock_shift = chance.choice((0, -time.time(), -40 * DAY, 40 * DAY, 300 * DAY, 20 * 365 * DAY))
            shop.boot += chance.random() < 0.7
            self.verdict.events["clock: a kiosk's jumped"] += 1

    def _restart_server(self) -> None:
        fault = self.chance.choice(("clock: headquarters' jumped", "server: disk full", "server: restarted"))
        shift = self.chance.choice((-40 * DAY, 40 * DAY, 400 * DAY)) if "clock" in fault else 0
        # Under PostgreSQL the server writes no files of its own.
        is_full = "disk" in fault and not self.settings.database_url
        self.server.start(Harm(file_limit=self.chance.randrange(40_000, 400_000)) if is_full else None, shift)
        self.verdict.events[fault if is_full or shift else "server: restarted"] += 1

    def _harm_stick(self, shop: Shop) -> None:
        if self.chance.random() < 0.6:
            fault, awaited = self.chance.choice(STICK_FAULTS), self._awaited.get(shop.name)
            receipt = (
                (f"from-{short_name(bytes.fromhex(awaited['to']))}", forged_receipt(b"", awaited)) if awaited else None
            )
            if harm_stick(fault, self.stick, self.chance, forged_packet(shop.enrolment_file, self.chance), receipt):
                self.verdict.events[f"stick: {fault}"] += 1

    def _attempt(self, action: str, job: Callable[[], Any], shop: Shop | None = None) -> Ending:
        chance, usual = self.chance, self._length[action]
        kind = chance.choices(list(HARMS), list(HARMS.values()))[0]
        harm = {
            "none": None,
            "step": Harm(kill_at_step=1 + int(chance.random() * usual.steps * 1.2)),
            "timer": Harm(kill_after_seconds=chance.random() * usual.seconds),
            "disk": Harm(file_limit=int(10 ** chance.uniform(3.5, 5.3))),
        }[kind]
        rate = chance.choice((0.0, 0.15, 0.4))
        ending = self.wire.carry(Child(job, harm), rate, self._awaited.get(shop.name) if shop else None)
        if ending.how == "done":
            self._length[action] = replace(ending, steps=ending.steps or usual.steps)
        elif ending.how == "crashed":
            self.verdict.find("broken", f"{action} ended in a traceback:\n{ending.value}")
        how = "disk full" if (kind, ending.how) == ("disk", "refused") else ending.how
        self.verdict.events[f"{action}: {how}"] += 1
        return ending

    def _look(self, shop: Shop, *, with_office: bool = False) -> dict[str, Seen]:
        """Whatever a kiosk has a receipt for, or has let go, must be at headquarters at every moment."""
        before: dict[str, Seen] = self._records[shop.name]
        records, receipted, self._awaited[shop.name] = self._call(shop.look)
        let_go = {
            (record_id, seen.version)
            for record_id, seen in before.items()
            if record_id not in records
            or (seen.pictures and records[record_id].fields and not records[record_id].pictures)
        }
        if let_go:
            self.verdict.events["retention: records thinned or removed"] += len(let_go)
        if with_office or let_go:
            self.verdict.check_receipts(receipted | let_go, *self._held())
        self._records[shop.name] = records
        return dict(records)

    def _export(self, ending: Ending) -> None:
        if ending.how == "done" and ending.value:
            self.verdict.bill(ending.value)
            self._cursor = ending.value[-1]["cursor"]

    def _settle(self, stolen: Shop, at_revocation: set[tuple[str, int]]) -> None:
        """The faults stop. One more sync must bring everything in; the revoked kiosk's card is then recovered."""
        self.server.start()
        self.wire.carry(Child(stolen.sync), 0)
        for record_id, version in set(self._held()[0]) - at_revocation:
            if record_id in self._records[stolen.name]:
                self.verdict.find("forged", f"{record_id} version {version} was taken from a revoked kiosk")
        for shop in self.shops[1:]:
            self._call(shop.sync)
            for fault in self._call(shop.faults):
                self.verdict.find("broken", f"{shop.name}: {fault}")
        self.verdict.events["recovered from the revoked kiosk's card"] = self._at_office(
            lambda office: recover(office, stolen.settings.data, by="").new
        )
        self._export(Ending("done", self._call(partial(jobs.export_since, self.settings, self._cursor))))
        records, with_gaps = self._call(partial(jobs.records_held, self.settings))
        for name in with_gaps:
            self.verdict.find("broken", f"{name} has gaps in its sequence")
        self.verdict.judge(records, self._held()[0])

    def _held(self) -> tuple[list[tuple[str, int]], set[str]]:
        held, erased = self._call(partial(jobs.versions_held, self.settings))
        return held, erased

    def _with_office(self, job: Callable[[Office], Any]) -> Any:
        with open_office(self.settings) as office:
            return job(office)

    def _at_office(self, job: Callable[[Office], Any]) -> Any:
        return self._call(partial(self._with_office, job))

    def _call(self, job: Callable[[], Any]) -> Any:
        """Unharmed, but in a child all the same: no database may be open in a process that forks."""
        ending = self.wire.carry(Child(job), 0)
        if ending.how != "done":
            raise RuntimeError(f"A step that nothing hindered was {ending.how}: {ending.value}")
        return ending.value
