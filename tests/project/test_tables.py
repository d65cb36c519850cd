import io

import openpyxl
import pytest

from appliance.tables import TableError, read_table

COLUMNS = {"name": ("name", "shop"), "region": ("region",)}
SHOPS = [{"name": "Gondar, Piassa", "region": "Amhara"}, {"name": "ጅማ 1", "region": ""}]


def cells(content):
    return [row.cells for row in read_table(content, COLUMNS, ["name"])]


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        'name,region\n"Gondar, Piassa",Amhara\nጅማ 1,\n',
        "sep=;\r\nShop\r\n;;\r\nNo.; REGION ;Shop (its sign)\r\n1;Amhara;Gondar, Piassa\r\n;;\r\n2;;ጅማ\u00a01\r\n",
        "Name\tRegion\rGondar, Piassa\tAmhara\rName\tRegion\rጅማ 1",
        "```\nname|region\n---|---\nGondar, Piassa\0\0|Amhara\nጅማ 1|\nTotal:|2\n```\n",
    ],
)
def test_csv_however_it_was_saved(text, encoding):
    assert cells(text.encode(encoding)) == SHOPS


def test_a_workbook_with_a_title_on_a_later_sheet():
    content = workbook([["Notes"]], [["New shops"], [], [None, "Name", "Region"], [None, *SHOPS[0].values()]])
    assert [(row.line, row.cells) for row in read_table(content, COLUMNS)] == [(4, SHOPS[0])]


def test_a_number_that_excel_rounded_cannot_pass():
    names = [row["name"] for row in cells(workbook([["name"], [911234567.0], [8925101000000000123]]))]
    assert names == ["911234567", "8.92510E+18"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no row of headings with “name”"),
        (b"Gondar,Amhara\n", "no row of headings"),
        (b"\xd0\xcf\x11\xe0 old", r"\.xls"),
        (b"PK\x03\x04 cut", "damaged"),
        pytest.param(workbook([["name"], ["Gondar"]], [["name"], ["Jimma"]]), "“Sheet1” and “Sheet2”", id="sheets"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a spreadsheet"),
    ],
)
def test_a_wrong_file_is_named(content, cause):
    with pytest.raises(TableError, match=cause):
        cells(content)
