"""The kiosks as an administrator handles them: by region, and many at once from a spreadsheet."""

import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass, field

from appliance.errors import KioskError
from appliance.headquarters import kiosks, regions
from appliance.headquarters.backends import Query
from appliance.headquarters.indexing import index_lock
from appliance.headquarters.kiosks import Kiosk
from appliance.headquarters.names import name_key
from appliance.headquarters.office import Office
from appliance.records.errors import NotFoundError, StoreError
from appliance.tables import TableError, read_table

MOST_ORDERS = 2000
MOST_PROBLEMS_SHOWN = 10
COLUMNS = {
    "name": ("Name", "Shop name", "Kiosk name", "Shop", "Kiosk", "Branch", "Branch name", "ስም", "የሱቅ ስም", "Maqaa"),
    "region": ("Region", "Region name", "ክልል", "Naannoo"),
    "url": ("URL", "Headquarters URL"),
    "action": ("Action",),
}
_DONE = {"add": "added", "move": "moved", "replace": "replaced", "revoke": "revoked", "": "here already"}


@dataclass(frozen=True)
class Order:
    name: str
    region: str
    url: str
    action: str  # add, move, replace or revoke; empty adds a kiosk unless it is there
    line: int = 0


@dataclass
class Done:
    actions: Counter[str] = field(default_factory=Counter)
    files: dict[str, str] = field(default_factory=dict)  # enrolment files, by a name that any file system takes
    new_regions: list[str] = field(default_factory=list)
    unplaced: int = 0  # added without a region, as the rows beside a merged cell are

    @property
    def summary(self) -> str:
        parts = (f"{n:,} kiosk{'s' * (n > 1)} {word}" for key, word in _DONE.items() if (n := self.actions[key]))
        return ", ".join(parts)

    @property
    def caution(self) -> str:
        said = []
        if named := ", ".join(self.new_regions):
            said.append(f"New among the regions: {named}. If one is misspelt, move its kiosks to the right one.")
        if self.unplaced:
            said.append(f"Without a region: {self.unplaced:,}. Only users of all regions see such a kiosk.")
        return " ".join(said)

    def add_file(self, kiosk: str, content: str) -> None:
        stem = name = re.sub(r"\W+", "-", kiosk.lower()).strip("-") or "kiosk"
        # Windows keeps a few names for devices.
        while f"{name}.enrol" in self.files or re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name):
            name = f"{stem}-{len(self.files) + 1}" if name == stem else f"{name}-1"
        self.files[f"{name}.enrol"] = content + "\n"

    def download(self) -> tuple[str, bytes]:
        if len(self.files) == 1:
            [(name, content)] = self.files.items()
            return name, content.encode()
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in self.files.items():
                archive.writestr(name, content)
        return "enrolment-files.zip", packed.getvalue()


def kiosks_in(office: Office, region: str) -> list[Kiosk]:
    return [kiosk for kiosk in kiosks.list_kiosks(office) if region in ("", kiosk.region)]


def names_in(office: Office, region: str) -> list[str]:
    rows = office.rows("SELECT name FROM kiosks WHERE ? IN ('', region) ORDER BY name_key", [region])
    return [name for (name,) in rows]


def kiosk_with_id(office: Office, kiosk_id: str, region: str) -> Kiosk:
    for kiosk in kiosks.list_kiosks(office, kiosk_id):
        if region in ("", kiosk.region):
            return kiosk
    raise NotFoundError("There is no such kiosk.")


def kiosk_named(office: Office, name: str, region: str) -> Kiosk:
    key = kiosks.stored_key(office.rows, name)
    found = office.rows("SELECT id FROM kiosks WHERE name_key = ? AND ? IN ('', region)", [key, region])
    if not found:
        raise NotFoundError(f"There is no kiosk called {name[:60]}{f' in {region}' * bool(region)}.")
    return kiosk_with_id(office, found[0][0], region)


def usual_url(office: Office) -> str:
    """The address that the last enrolment file was given."""
    return next((str(url) for (url,) in office.rows("SELECT value FROM meta WHERE key = 'url'")), "")


def remember_url(query: Query, url: str) -> None:
    if url:
        query("INSERT INTO meta VALUES ('url', ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value", [url])


def read_orders(content: bytes, url: str) -> list[Order]:
    rows = read_table(content, COLUMNS, required=["name"])
    if not 0 < len(rows) <= MOST_ORDERS:
        raise TableError(f"The list has {len(rows):,} shops. It must have from 1 to {MOST_ORDERS:,}.")
    return [
        Order(row.cells["name"], row.cells["region"], row.cells["url"] or url, row.cells["action"].lower(), row.line)
        for row in rows
    ]


def carry_out(office: Office, orders: list[Order], *, by: str, within: str = "") -> Done:
    """All of them or none. An admin `within` one region can touch no kiosk of another."""
    with index_lock(office) as query:
        return carry_out_in(office, query, orders, by=by, within=within)


def carry_out_in(office: Office, query: Query, orders: list[Order], *, by: str, within: str = "") -> Done:
    done, problems, known = Done(), [], regions.all_regions(query)
    lines: dict[str, int] = {}
    for order in orders:
        try:
            if (first := lines.setdefault(name_key(order.name), order.line)) != order.line and order.name:
                raise KioskError(f"{order.name} is in row {first} too.")
            region = regions.spelt(order.region, known)
            if region and region not in known:
                known.append(region)
                done.new_regions.append(region)
            if within and region not in ("", within):
                raise KioskError(f"You can manage only the kiosks of {within}.")
            done.actions[_carry_out(office, query, order, region or within, done, by, within)] += 1
        except KioskError as error:
            if not order.line or isinstance(error, StoreError):
                raise
            problems.append(f"Row {order.line}: {error}")
    if problems:
        more = [f"And {len(problems) - MOST_PROBLEMS_SHOWN:,} more."] * (len(problems) > MOST_PROBLEMS_SHOWN)
        raise TableError("\n".join(["Nothing was done.", *problems[:MOST_PROBLEMS_SHOWN], *more]))
    return done


def _carry_out(office: Office, query: Query, order: Order, region: str, done: Done, by: str, within: str) -> str:
    """What it came to."""
    if order.action not in _DONE:
        raise KioskError(f"The action {order.action[:20]!r} is none of add, move, replace and revoke.")
    # What a spreadsheet makes of Ethiopic letters when it saves "CSV" and not "CSV UTF-8".
    if "??" in order.name + region and order.line:
        raise KioskError("Its letters were lost when the file was saved. Save it as .xlsx or as CSV UTF-8.")
    find = "SELECT id, name, region FROM kiosks WHERE name_key = ?"
    kiosk_id, name, was_in = next(iter(query(find, [kiosks.stored_key(query, order.name)])), ("", order.name, ""))
    is_theirs = bool(kiosk_id) and within in ("", was_in)
    action = order.action or ("" if is_theirs else "add")
    if action == "add" and kiosk_id:
        raise KioskError(f"The name {order.name} is taken. For a new device or a lost file, replace the kiosk.")
    if action != "add" and not is_theirs:
        raise NotFoundError(f"There is no kiosk called {order.name}.")
    if action == "move" and not region:
        raise KioskError(f"Name the region to move {name} to.")
    if action == "" and region not in ("", was_in):
        if was_in:
            raise KioskError(f"{name} is in {was_in}. To put it in {region}, write move in the column Action.")
        action = "move"
    if action == "revoke":
        kiosks.revoke_in(office, query, kiosk_id, by=by)
    elif action in ("add", "replace"):
        kiosk_id, content = kiosks.grant_in(office, query, name, order.url.strip(), by=by, replace=action == "replace")
        done.add_file(name, content)
        done.unplaced += action == "add" and not region
        remember_url(query, order.url.strip())
    if region not in ("", was_in) and action != "revoke":
        regions.place_kiosk(query, kiosk_id, region)
        office.log("set region", by, detail=f"{name}: {region}", query=query)
    return action
