import os
import tracemalloc
import unicodedata
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from switch.errors import OperatorError
from switch.files.cells import parse_count
from switch.files.limits import CALLS
from switch.files.reader import read_table

REQUIRED, OPTIONAL = ["number", "plan"], ["address", "range_end", "password"]
CLEAN = 'number,plan,address\n+3614440000,universal,"Győr, Fő út 1."\n+3614440001,digifon,\n'
EXPECTED = [("+3614440000", "universal", "Győr, Fő út 1."), ("+3614440001", "digifon", "")]
SEMICOLONS = "number;plan;address\n+3614440000;universal;Győr, Fő út 1.\n+3614440001;digifon;\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "lines.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_table(path, REQUIRED, OPTIONAL, within=CALLS, **options))

    return read


@pytest.fixture
def read_workbook(tmp_path):
    def read_workbook(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "lines.xlsx")
        return list(read_table(tmp_path / "lines.xlsx", REQUIRED, OPTIONAL, within=CALLS))

    return read_workbook


def values(rows):
    return [(row["number"], row["plan"], row["address"]) for row in rows]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1250"]
)
@pytest.mark.parametrize("text", [CLEAN, SEMICOLONS, SEMICOLONS.replace(";", "\t")], ids=[",", ";", "tab"])
def test_every_encoding_and_delimiter_reads_the_same(read, encoding, text):
    assert values(read(text.encode(encoding))) == EXPECTED


FORMS = {
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "Ctrl-Z": CLEAN + "\x1a",
    "header case": CLEAN.replace("number,plan", " NUMBER ,Plan"),
    "title": "Lines; by number, and plan\n\n" + CLEAN,
    "title that is a column's name": "Plan\n" + CLEAN,
    "sep line": "sep=;\n" + SEMICOLONS,
    "blank rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "short row": CLEAN.replace("digifon,", "digifon"),
    "padding": CLEAN.replace("universal,", "\u00a0universal , "),
    "two files joined": CLEAN.replace("+3614440001", "\ufeffnumber,plan,address\n+3614440001"),
    "kept as text": CLEAN.replace("+3614440000", '="+3614440000"').replace("+3614440001", "'+3614440001"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_the_same(read, form):
    assert values(read(FORMS[form])) == EXPECTED


def test_the_first_accent_may_come_late(read):
    text = "number,plan,address\n" + "1,a,b\n" * 30_000 + "2,a,Győr\n"
    assert read(text.encode("cp1250"))[-1]["address"] == "Győr"


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    rows = read('Title\n\nnumber,plan,address\n1,a,"two\nlines"\n\n2,b,\n')
    assert [row.number for row in rows] == [4, 6]


def test_an_absent_column_differs_from_an_empty_one(read):
    (row,) = read("Number,Plan,Range End\n1,a,\n")
    assert "range_end" in row
    assert "address" not in row
    assert row["range_end"] == row["address"] == ""


def test_extra_columns_pass_on_request(read):
    assert read("number,plan,Cost Centre\n1,a,b\n", extra_columns=True)[0]["Cost Centre"] == "b"


def test_a_bad_cell_names_file_row_column_value_and_cause(read):
    (row,) = read("number,plan\nmany,a\n")
    with pytest.raises(OperatorError, match=r"lines.csv, row 2, number 'many': not a number"):
        row.parse("number", parse_count)


def test_a_password_is_neither_rewritten_nor_shown(read):
    (row,) = read("number,plan,password\n1,a,'1secret\n")
    assert row["password"] == "'1secret"
    assert str(row.error("password", "too weak")).endswith("row 2, password: too weak")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row"),
        ("+3614440000,universal\n", "no header row; one must name the columns number, plan"),
        ("number,plan,adress\n", "row 1: unknown column 'adress'; the nearest is address"),
        ("Title\nnumbr,plan\n", "row 2: unknown column 'numbr'; the nearest is number"),
        ("number,address\n", "no column plan"),
        ("number,plan,Plan\n", "plan appears twice"),
        ("number,plan\n1,a\n2,6,25\n", "row 3: a cell has no column"),
        ("number,,plan\n1,x,a\n", "row 2: a cell has no column"),
        ('number,plan\n1,a\n2,"b\n3,c\n', "row 3: a cell that opens with"),
        ("number,plan\n1,ő\n".encode() + b"2,\xf5\n", "row 3: not readable as utf-8"),
        (b"number,plan\n1,\xf5\n" + "2,Győr\n".encode(), "row 3: the file mixes UTF-8"),
        (b"\xd0\xcf\x11\xe0old", "save it as xlsx or CSV"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
    ],
)
def test_a_bad_file_names_the_cause(read, content, message):
    with pytest.raises(OperatorError, match=message) as failure:
        read(content)
    assert "lines.csv" in str(failure.value)


def test_a_missing_file_or_a_folder_is_an_operators_error(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(OperatorError, match=path.name):
            list(read_table(path, REQUIRED, within=CALLS))


def test_a_pipe_can_be_read():
    reading, writing = os.pipe()
    os.write(writing, SEMICOLONS.encode("cp1250"))
    os.close(writing)
    try:
        assert values(read_table(Path(f"/dev/fd/{reading}"), REQUIRED, OPTIONAL, within=CALLS)) == EXPECTED
    finally:
        os.close(reading)


def test_a_long_file_is_not_held_in_memory(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("number,plan\n" + f"1,{'a' * 1000}\n" * 5000)
    tracemalloc.start()
    try:
        assert sum(1 for _ in read_table(path, REQUIRED, within=CALLS)) == 5000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 5
    finally:
        tracemalloc.stop()


def test_a_workbook_reads_like_its_csv(read_workbook):
    rows = read_workbook(Notes=[["Read me"]], Lines=[["Title"], [], ["Number", "Plan", "Address"], *EXPECTED])
    assert values(rows) == EXPECTED
    assert [row.number for row in rows] == [4, 5]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (3614440000, "3614440000"),
        (3614440000.0, "3614440000"),
        (0.1 + 0.2, "0.3"),
        (True, "yes"),
        (datetime.fromisoformat("2024-10-01 10:00"), "2024-10-01T10:00:00"),
    ],
)
def test_a_workbooks_typed_cells_become_text(read_workbook, value, text):
    assert read_workbook(Lines=[REQUIRED, [value, "a"]])[0]["number"] == text


def test_two_sheets_with_the_table_are_ambiguous(read_workbook):
    with pytest.raises(OperatorError, match="Old, New"):
        read_workbook(Old=[REQUIRED], New=[REQUIRED])


def test_a_second_sheet_is_not_passed_over_for_having_fewer_columns(read_workbook):
    with pytest.raises(OperatorError, match="Homes, Trunks"):
        read_workbook(Homes=[REQUIRED], Trunks=[[*REQUIRED, "range_end"]])
