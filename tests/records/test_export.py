import codecs
import csv
import io
import json

import openpyxl
import pytest

from appliance.records.export import export_store

HOSTILE = ["=1+1", "+1", "-1+2", "@SUM(A1)", "007", "12/3", "1E5", "'quoted", "<r><t>x</t></r>", 'a;"=1",b', "{=A1}"]


def exported(store, form, **options):
    return b"".join(export_store(store, form, by="Almaz", **options))


def test_jsonl_has_confirmed_records_or_drafts(store, register):
    record, draft = register(), store.create(by="Almaz")
    assert [json.loads(line) for line in exported(store, "jsonl").splitlines()] == [record.to_json()]
    assert json.loads(exported(store, "jsonl", drafts=True))["id"] == draft.id
    assert store.audit.entries()[0].action == "export"


def test_csv_survives_a_spreadsheet(store, register):
    for text in HOSTILE:
        register(address=text, house_number="12", service_number="0911234567")
    content = exported(store, "csv")
    assert content.startswith(codecs.BOM_UTF8)
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert [row["address"] for row in rows] == ["'" + text for text in HOSTILE[:8]] + HOSTILE[8:]
    wanted = {
        "full_name_ethiopic": "ፀሐይ ገብረ መድህን",
        "id_number": "'0123456789012345",
        "service_number": "'+251911234567",
        "birth_date": "1993-06-11",
        "house_number": "12",
    }
    assert wanted.items() <= rows[0].items()


@pytest.mark.parametrize("texts", [HOSTILE, []])
def test_every_cell_of_a_workbook_is_text(store, register, texts):
    for text in texts:
        register(address=text)
    heading, *rows = openpyxl.load_workbook(io.BytesIO(exported(store, "xlsx"))).active.iter_rows()
    columns = [cell.value for cell in heading]
    assert [row[columns.index("address")].value for row in rows] == texts
    assert all(row[columns.index("id_number")].value == "0123456789012345" for row in rows)
    assert all(cell.data_type == "s" for row in rows for cell in row if cell.value)
