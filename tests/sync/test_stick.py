import shutil

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.headquarters.importing import import_stick
from appliance.headquarters.kiosks import list_kiosks
from appliance.headquarters.office import open_office
from appliance.headquarters.sequences import absent, with_number
from appliance.records import Change
from appliance.records.outbox import BLOCK
from appliance.settings import Settings
from appliance.sync import sync_status
from appliance.sync.errors import SyncError
from appliance.sync.stick import sync_stick
from tests.headquarters.visitors import dossier


def packets(stick, suffix="packet"):
    return sorted(stick.rglob(f"0*.{suffix}"), key=lambda path: path.name)


def test_one_stick_serves_several_kiosks(on_both, new_kiosk, office, stick, register, exported):
    kiosks = [new_kiosk("Gondar"), new_kiosk("ጅማ")]
    made = {register(kiosk, 64, full_name="Tsehay Tola").id: kiosk.kiosk_name for kiosk in kiosks}
    for kiosk in kiosks:
        assert sync_stick(kiosk, stick).written == 1
        assert (sync_status(kiosk).backlog, sync_status(kiosk).last_success) == (1, None)
    carried = b"".join(path.read_bytes() + str(path.relative_to(stick)).encode() for path in stick.rglob("*.*"))
    assert not any(telling in carried for telling in (b"Tsehay", b"Gondar", b"JFIF"))
    (packets(stick)[0].parent / "._000001.packet").write_bytes(b"left by a Mac")
    first, again = import_stick(office, stick), import_stick(office, stick)
    assert (first.new, first.faults, again.new, again.repeated) == (2, [], 0, 2)
    assert {row["id"]: row["kiosk"] for row in exported()} == made
    assert [sync_stick(kiosk, stick).receipts for kiosk in kiosks] == [1, 1]
    assert packets(stick) == packets(stick, "receipt") == []


def test_the_worst_record_fits_150_kb_and_keeps_its_portrait(new_kiosk, office, stick, register):
    kiosk = new_kiosk("Gondar")
    record = register(kiosk, 1280)
    sync_stick(kiosk, stick)
    assert packets(stick)[0].stat().st_size <= 150_000
    import_stick(office, stick)
    portrait = cv2.imdecode(np.frombuffer(office.pictures.get(record.id, "portrait"), np.uint8), cv2.IMREAD_COLOR)
    assert portrait.shape[0] > 240


@pytest.mark.parametrize("harm", [lambda data: data[:-9], lambda data: data[:300] + b"?" + data[300:], lambda _: b""])
def test_a_bad_packet_is_set_aside_and_comes_again(new_kiosk, office, stick, register, exported, harm):
    kiosk = new_kiosk("Gondar")
    records = [register(kiosk) for _ in range(3)]
    sync_stick(kiosk, stick)
    bad = packets(stick)[1]
    bad.write_bytes(harm(bad.read_bytes()))
    [fault] = import_stick(office, stick).faults
    assert bad.name in fault and not bad.exists() and len(list(stick.rglob("set-aside/*"))) == 1
    assert list_kiosks(office)[0].gaps == [[2, 2]]
    sync_stick(kiosk, stick)
    assert [kiosk.get(record.id).state for record in records] == ["synced", "confirmed", "synced"]
    assert (import_stick(office, stick).faults, len(exported()), list_kiosks(office)[0].gaps) == ([], 3, [])


def test_a_receipt_counts_only_for_its_own_version_and_kiosk(new_kiosk, office, stick, register):
    kiosk, other = new_kiosk("Gondar"), new_kiosk("Jimma")
    record, others = register(kiosk), register(other)
    sync_stick(kiosk, stick)
    import_stick(office, stick)
    [receipt] = packets(stick, "receipt")
    sync_stick(other, stick)
    shutil.copy(receipt, next(path.parent for path in packets(stick) if path.parent != receipt.parent))
    assert (sync_stick(other, stick).receipts, other.get(others.id).state) == (0, "confirmed")
    kiosk.edit(record.id, 1, Change({"kebele": "09"}), by="Almaz")
    assert (sync_stick(kiosk, stick).receipts, kiosk.get(record.id).state) == (1, "confirmed")


def test_an_altered_receipt_is_named(new_kiosk, office, stick, register):
    kiosk = new_kiosk("Gondar")
    register(kiosk)
    sync_stick(kiosk, stick)
    import_stick(office, stick)
    [receipt] = packets(stick, "receipt")
    receipt.write_bytes(receipt.read_bytes().replace(b'"version":1', b'"version":2'))
    outcome = sync_stick(kiosk, stick)
    assert outcome.receipts == 0 and receipt.name in outcome.faults[0]


def test_versions_are_ordered_by_counter_and_an_erasure_is_final(on_both, new_kiosk, office, tmp_path, register):
    kiosk = new_kiosk("Gondar")
    edited, erased = register(kiosk, 64), register(kiosk, 64)
    early, late = tmp_path / "early", tmp_path / "late"
    early.mkdir()
    late.mkdir()
    sync_stick(kiosk, early)
    kiosk.edit(edited.id, 1, Change({"kebele": "09"}), by="Almaz")
    kiosk.erase(erased.id, 1, by="Almaz")
    sync_stick(kiosk, late)
    packets(late)[0].unlink()
    assert import_stick(office, late).faults == import_stick(office, early).faults == []
    found = dossier(office, edited.id)
    assert (found.listed.record.fields["kebele"], [one.version for one in found.history]) == ("09", [1, 2])
    assert found.pictures == ["front", "back", "portrait"]
    gone = dossier(office, erased.id)
    assert (gone.listed.record.state, gone.listed.record.fields, gone.pictures, len(gone.history)) == (
        "erased",
        {},
        [],
        1,
    )


def test_another_headquarters_leaves_the_stick_alone(new_kiosk, stick, register, tmp_path):
    kiosk = new_kiosk("Gondar")
    register(kiosk)
    sync_stick(kiosk, stick)
    before = sorted(stick.rglob("*"))
    with open_office(Settings(data=tmp_path / "other", keys=tmp_path / "other"), create=True) as other:
        assert "another headquarters" in import_stick(other, stick).faults[0]
    assert sorted(stick.rglob("*")) == before


def test_a_missing_stick_is_named_and_not_made(new_kiosk, tmp_path):
    with pytest.raises(SyncError, match="plugged in"):
        sync_stick(new_kiosk("Gondar"), tmp_path / "usb")
    assert not (tmp_path / "usb").exists()


@given(st.lists(st.integers(1, 30)), st.integers(0, 35), st.sampled_from([0, BLOCK]))
def test_gaps_are_exactly_the_numbers_not_held(numbers, last, base):
    held = []
    for number in numbers:
        held = with_number(held, base + number)
    gaps, waiting = absent(held, 1, base + last)
    highest = max(numbers, default=0)
    assert {n - base for first, end in gaps for n in range(first, end + 1)} == set(range(1, highest)) - set(numbers)
    assert waiting == max(last - highest, 0)
