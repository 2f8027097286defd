"""Tables that are past a limit, and odd ones that are not."""

import os
import subprocess
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import repeat
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from switch.errors import OperatorError
from switch.files import limits
from switch.files.limits import LINES, MIB
from switch.files.reader import read_table
from tests.files.workbooks import SHEET, STYLES, TEXTS, declare_size, row, write_workbook

HEADER, LINE = row("number", "plan"), row("1", "a")
SHARED = '<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


def read(path, within=LINES, **options):
    rows = read_table(path, ["number", "plan"], within=within, **options)
    return [(each.number, each["number"], each["plan"]) for each in rows]


def refusal(path, within=LINES, **options):
    with pytest.raises(OperatorError) as caught:
        read(path, within, **options)
    assert len(str(caught.value)) < len(str(path)) + 250
    return str(caught.value)


TEXT_CASES = {
    "row 1: too many columns; the limit is 16,384": "number,plan" + "," * 100_000 + "\n1,a\n",
    "row 2: too many columns": "number,plan\n1,a" + "," * 100_000,
    "row 2: too long; the limit is 1,048,576": "number,plan\n1," + "a" * 2 * MIB,
    'and a cell that opens with " must close': 'number,plan\n1,"a\n' + ("b" * 999 + "\n") * 2000,
    "row 2, plan 'aaa": "number,plan\n1," + "a" * 256,
    "unknown column 'bbb": "number,plan," + "b" * 500_000,
    "too many rows; the limit is 2,000,000": "number,plan\r" + "1,a\r" * 2_000_000 + "2,b\r",
}


@pytest.mark.parametrize("cause", TEXT_CASES)
def test_text_past_a_limit(path, cause):
    path.write_text(TEXT_CASES[cause])
    assert cause in refusal(path)


def test_a_file_is_measured_before_it_is_read(path):
    path.write_text("number,plan\n")
    os.truncate(path, LINES.size + 1)
    assert refusal(path).endswith("too large; the limit is 512 MiB")
    assert "a device" in refusal(Path("/dev/zero"))


@pytest.mark.parametrize(
    ("command", "cause"),
    [(["yes"], "too many rows"), (["yes", "a" * 99], "too large"), (["cat", "/dev/zero"], "row 1: too long")],
)
def test_an_endless_pipe_is_left(command, cause):
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        assert cause in refusal(Path(f"/dev/fd/{writer.stdout.fileno()}"), replace(LINES, size=8 * MIB))


def test_extra_columns_are_counted(path):
    path.write_text("number,plan," + ",".join(f"c{each}" for each in range(999)))
    assert "too many named columns; the limit is 1,000" in refusal(path, extra_columns=True)


@pytest.mark.parametrize("header", ["number,plan" + "," * 16_382, "," * 16_382 + "number,plan"], ids=range(2))
def test_all_the_columns_of_a_spreadsheet_are_taken(path, header):
    path.write_text(f"{header}\n{header.replace('number,plan', '1,a')}\n,\n{header}\n")
    assert read(path) == [(2, "1", "a")]


@pytest.mark.parametrize(
    ("limit", "padding", "cause"),
    [
        ("BLANK_ROWS", "\n", "blank rows"),
        ("BLANK_ROWS", "number,plan\n", "blank rows"),
        ("EMPTY_CELLS", "," * 50 + "\n", "empty cells"),
    ],
)
def test_rows_with_values_earn_their_padding(path, monkeypatch, limit, padding, cause):
    monkeypatch.setattr(limits, limit, 100)
    path.write_text("number,plan\n" + ("1,a\n" + padding) * 500)
    assert len(read(path)) == 500
    path.write_text("number,plan\n1,a\n" + padding * 500)
    assert f"too many {cause}; the limit is 100" in refusal(path)


def _text(text):
    return f"<si><t>{text}</t></si>"


WORKBOOK_CASES = {
    "row 2000000000: too many rows; the limit is 1,048,576": {"rows": [HEADER, row(1, 2, number=2 * 10**9)]},
    "row 2: too many columns": {"rows": [HEADER, '<row><c r="ZZZZ2"><v>1</v></c></row>']},
    "row 2, plan 'aaa": {"rows": [HEADER, row(1, "a" * 100_000)]},
    "a cell is too long": {"rows": [HEADER, row(1, "a" * 2 * MIB)]},
    "row 2: too long": {"rows": [HEADER, SHARED], "texts": [_text("a" * MIB)] * 2},
    "a tag in": {"rows": [HEADER, f'<row a="{"a" * 2 * MIB}"/>']},
    f"{SHEET} unpacks to 33 MiB: too large; the limit is 100 times": {"rows": repeat(" " * MIB, 33)},
    f"{TEXTS} unpacks to 33 MiB": {"rows": [HEADER], "texts": repeat(_text("a" * MIB), 33)},
    f"{STYLES} unpacks to 33 MiB: too large; the limit is 32": {"rows": [], "styles": repeat(" " * MIB, 33)},
    "too many sheets; the limit is 256": {"rows": [], "sheets": 257},
    "list of parts is too large": {"rows": [], "parts": {f"{each:01000}": [] for each in range(1100)}},
    "a method that no spreadsheet uses": {"rows": [HEADER], "method": zipfile.ZIP_BZIP2},
    "DOCTYPE": {"rows": [], "parts": {SHEET: ['<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>']}},
    "a text that is not there": {"rows": [HEADER, SHARED]},
}


@pytest.mark.parametrize("cause", WORKBOOK_CASES)
def test_a_workbook_past_a_limit(path, cause):
    assert cause in refusal(write_workbook(path, **WORKBOOK_CASES[cause]))


@pytest.mark.parametrize(
    ("limit", "parts", "cause"),
    [
        ("ELEMENTS", {"rows": [HEADER, "<row><c/></row>" * 1000]}, "too many empty cells"),
        ("MARKUP", {"rows": [HEADER, " " * 100_000]}, "too much other markup"),
        ("TEXTS", {"rows": [HEADER], "texts": [_text("a")] * 2000}, "too many different texts"),
        ("SHEET_ROWS", {"rows": [HEADER, row(1, 2, number=2) * 2000]}, "too many rows"),
    ],
)
def test_what_a_workbook_holds_is_counted(path, monkeypatch, limit, parts, cause):
    monkeypatch.setattr(limits, limit, 1000)
    assert cause in refusal(write_workbook(path, **parts))


def test_values_earn_their_markup(path, monkeypatch):
    monkeypatch.setattr(limits, "ELEMENTS", 20_000)
    assert len(read(write_workbook(path, [HEADER, LINE * 10_000]))) == 10_000


def test_a_size_that_lies_is_damage(path):
    write_workbook(path, [HEADER, SHARED], [_text("a" * 1000)] * 1000)
    assert "not a readable xlsx" in refusal(declare_size(path, TEXTS, 100))


def test_the_last_row_is_reached_at_once_and_other_parts_are_not_unpacked(path):
    write_workbook(path, [HEADER, row(1, "a", number=1_048_576)], parts={"xl/theme/theme1.xml": ["<"]})
    assert read(declare_size(path, "xl/theme/theme1.xml", 2**31)) == [(1_048_576, "1", "a")]


def test_every_way_to_spell_a_cell(path):
    runs = "<si><r><rPr><b/></rPr><t>Gy</t></r> <r><t>&#337;r</t></r><rPh><t>hint</t></rPh></si>"
    rows = [
        HEADER,
        SHARED,
        '<row r="5"><c r="B5" t="str"><f>A1</f><v>x</v></c><c r="A5"><f>1+1</f><v>2.0</v></c></row>',
        '<x:row xmlns:x="a"><x:c><x:v>1E3</x:v></x:c><x:c t="e"><x:v>#N/A</x:v></x:c></x:row>',
        '<row><c t="d"><v>2024-10-01T10:00:00Z</v></c><c t="b"><v>0</v></c><c s="1"/></row>',
    ]
    assert read(write_workbook(path, rows, [runs, _text("a_x000D_b_x005F_x0041_")])) == [
        (2, "Győr", "a\rb_x0041_"),
        (5, "2", "x"),
        (6, "1000", "#N/A"),
        (7, "2024-10-01T10:00:00", "no"),
    ]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_dates_and_times_are_told_by_their_style(path, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for cells in (["number", "plan"], [date(2024, 10, 1), time(7, 30)], [timedelta(hours=24), 45566]):
        book.active.append(cells)
    book.active.append([datetime.fromisoformat("2024-10-01 10:00:05"), 6.25])
    book.active["A4"].number_format, book.active["B4"].number_format = "yyyy\\.mm\\.dd", '0.00 "másodperc"'
    book.save(path)
    assert read(path) == [
        (2, "2024-10-01T00:00:00", "07:30:00"),
        (3, "24:00:00", "45566"),
        (4, "2024-10-01T10:00:05", "6.25"),
    ]
