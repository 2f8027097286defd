"""Importing lines.csv into a real store."""

import hashlib
import json
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from dialplan.barring import Barring, Status
from switch.cli.main import build_app
from switch.config.loader import load_config
from switch.errors import OperatorError
from switch.files import limits
from switch.lines.line import AS_PLAN, Kind
from switch.office.provisioning.line_view import describe_line
from switch.office.provisioning.lines import COLUMNS, import_lines, set_line
from switch.office.provisioning.passwords import WEAK, is_weak
from switch.store import codec, keys

PLANS = ("digitel-250", "digitel-1500", "tel-ideal")
ANNA, TRUNK = "+3617070001", "+3617071000"
PASSWORD = "k0rte-Fa"
GOOD = {"number": ANNA, "plan": "digitel-250", "password": PASSWORD}
RANGE = {"number": TRUNK, "plan": "digitel-1500", "range_end": "+3617071099", "source": "127.0.0.3:5060"}


@pytest.fixture
def load(client, config_path, table):
    def run(*rows, text=None, encoding="utf-8"):
        columns = list(dict.fromkeys(column for row in rows for column in row))
        cells = [columns, *([row.get(column, "") for column in columns] for row in rows)]
        path = table("lines.csv", text or "\n".join(map(",".join, cells)), encoding)
        return import_lines(client, load_config(config_path), PLANS, path)

    return run


@pytest.fixture
def stored(client):
    return lambda: {number: codec.load_line(text) for number, text in client.hgetall(keys.LINES).items()}


def refusal(load, *rows):
    with pytest.raises(OperatorError) as caught:
        load(*rows)
    return str(caught.value)


def test_defaults(load, stored):
    assert str(load(GOOD)) == "1 added, 0 updated, 0 unchanged"
    line = stored()[ANNA]
    assert (line.kind, line.channels, line.status, line.barring) == (Kind.LINE, 1, Status.ACTIVE, ())
    assert (line.spending_limit, line.max_call_seconds) == (AS_PLAN, None)
    assert (line.no_answer_seconds, line.max_forwards, line.reject_anonymous) == (20, 1, False)


@pytest.mark.parametrize(
    ("row", "kind", "channels"),
    [
        ({**GOOD, "number": "06 21 300 0001"}, Kind.NOMADIC, 1),
        ({**GOOD, "kind": "Trunk"}, Kind.TRUNK, 5),
        (RANGE, Kind.TRUNK, 5),
        ({**RANGE, "channels": "30"}, Kind.TRUNK, 30),
    ],
)
def test_the_kind_and_its_channels(load, stored, row, kind, channels):
    load(row)
    assert [(line.kind, line.channels) for line in stored().values()] == [(kind, channels)]


def test_a_file_as_hungarian_excel_saves_it(load, stored):
    load(
        text="Number;Plan;Password;Spending limit;Barring;Reject anonymous;Address\r\n"
        "06 1 707-0001;DIGITEL-250;x;12 500,50 Ft;premium mobile;igen;Győr, Fő utca 1.\r\n"
        "3617070002;tel-ideal;y;none;;;\r\n;;;;;;\r\n",
        encoding="cp1250",
    )
    line = stored()[ANNA]
    assert (line.plan, line.spending_limit, line.reject_anonymous) == (
        "digitel-250",
        Decimal("12500.5"),
        True,
    )
    assert (set(line.barring), line.address) == ({Barring.PREMIUM, Barring.MOBILE}, "Győr, Fő utca 1.")
    assert stored()["+3617070002"].spending_limit is None


def test_the_same_file_again_changes_and_announces_nothing(load, client):
    load(GOOD, RANGE)
    assert str(load(GOOD, RANGE)) == "0 added, 0 updated, 2 unchanged"
    assert client.xlen(keys.CHANGES) == 1


def test_the_limit_that_an_earlier_release_left_out_is_no_change(load, stored, client):
    load(GOOD)
    assert "spending_limit" not in client.hget(keys.LINES, ANNA)
    assert str(load({**GOOD, "spending_limit": "10000"})) == "0 added, 0 updated, 1 unchanged"
    assert stored()[ANNA].spending_limit == 10000  # whatever the plan's becomes
    assert load({**GOOD, "spending_limit": "9000"}).updated == {ANNA: ["spending_limit"]}


def test_an_update_keeps_absent_columns_and_the_password_and_resets_empty_cells(load, stored):
    load({**GOOD, "channels": "2", "status": "restricted"}, RANGE)
    before = stored()
    outcome = load({"number": ANNA, "plan": "tel-ideal", "password": "", "status": ""})
    line = stored()[ANNA]
    assert outcome.updated == {ANNA: ["plan (from next month)", "status"]}
    assert (line.plan, line.channels, line.status) == ("tel-ideal", 2, Status.ACTIVE)
    assert line.secrets == before[ANNA].secrets
    assert stored()[TRUNK] == before[TRUNK]


@pytest.mark.parametrize(
    ("cells", "column", "cause"),
    [
        ({"number": "3.61707E+09"}, "number", "scientific notation"),
        ({"number": "06301234567"}, "number", "geographic, 21 or 38"),
        ({"number": "+361707000"}, "number", "followed by 7 digits"),
        ({"number": "06 1 707 0001"}, "number", "row 2 has this number too"),
        ({"plan": "digitel250"}, "plan", "the nearest is digitel-250"),
        ({"plan": ""}, "plan", "no such plan"),
        ({"password": ""}, "password", "needs a password or a source"),
        ({"kind": "pbx"}, "kind", "line, nomadic, trunk"),
        ({"kind": "line", "range_end": "+3617070009"}, "kind", "only a trunk has a range_end"),
        ({"range_end": "+3617070000"}, "range_end", "below the first number"),
        ({"range_end": "+3662123456"}, "range_end", "another area"),
        ({"source": "pbx.example.net:5060"}, "source", "expected an IP address"),
        ({"source": "0.0.0.0:5060"}, "source", "one host"),
        ({"source": "127.0.0.2:5060"}, "source", "the carrier transit has this address"),
        ({"channels": "0"}, "channels", "1 or more"),
        ({"channels": "1.5"}, "channels", "whole number"),
        ({"status": "off"}, "status", "active, restricted, suspended"),
        ({"barring": "mobile abroad"}, "barring", "international"),
        ({"spending_limit": "10.000"}, "spending_limit", "thousands or decimals"),
        ({"max_call_seconds": "-1"}, "max_call_seconds", "negative"),
        ({"reject_anonymous": "maybe"}, "reject_anonymous", "yes or no"),
    ],
)
def test_a_bad_row_is_named_and_nothing_changes(load, client, cells, column, cause):
    load(GOOD)
    before = client.hgetall(keys.LINES)
    error = refusal(load, {**GOOD, "plan": "tel-ideal"}, {**GOOD, "number": "+3617070002", **cells})
    assert error.startswith(f"lines.csv, row 3, {column}")
    assert cause in error
    assert PASSWORD not in error
    assert client.hgetall(keys.LINES) == before
    assert client.xlen(keys.CHANGES) == 1


@pytest.mark.parametrize(
    ("earlier", "row", "cause"),
    [
        (RANGE, {**GOOD, "number": "+3617071099"}, f"inside the range of the trunk {TRUNK}"),
        ({**GOOD, "number": "+3617071050"}, RANGE, "takes in the line +3617071050"),
        (RANGE, {**GOOD, "number": "+3617070990", "range_end": TRUNK}, f"takes in the line {TRUNK}"),
        (RANGE, {**GOOD, "source": RANGE["source"]}, f"the trunk {TRUNK} has this address too"),
    ],
)
def test_a_clash_with_a_stored_line_is_refused(load, stored, earlier, row, cause):
    load(earlier)
    error = refusal(load, row)
    assert error.startswith("lines.csv, row 2, ")
    assert cause in error
    assert list(stored()) == [earlier["number"]]


def test_a_range_can_shrink_and_give_up_a_number_in_one_file(load):
    load(RANGE)
    outcome = load({**GOOD, "number": "+3617071050"}, {**RANGE, "range_end": "+3617071049"})
    assert (outcome.added, outcome.updated) == (["+3617071050"], {TRUNK: ["range_end"]})


def test_a_password_is_stored_only_as_digest_hashes(load, stored, config_path):
    load(GOOD)
    expected = hashlib.md5(f"3617070001:voice.example.net:{PASSWORD}".encode()).hexdigest()
    assert stored()[ANNA].secrets["MD5"] == expected
    on_disk = b"".join(path.read_bytes() for path in config_path.parent.glob("var/**/*") if path.is_file())
    assert expected.encode() in on_disk
    assert PASSWORD.encode() not in on_disk
    assert expected not in repr(stored()[ANNA])


def test_a_dry_run_lists_the_changes_but_no_password_and_stores_nothing(load, stored, table, config_path):
    load(GOOD)
    before = stored()
    rows = f"{ANNA},digitel-250,another-0ne\n+3617070002,tel-ideal,another-0ne\n"
    path = table("new.csv", "number,plan,password\n" + rows)
    result = CliRunner().invoke(
        build_app(), ["--config", str(config_path), "lines", "import", str(path), "--dry-run"]
    )
    assert result.output.splitlines() == [
        "add +3617070002",
        f"update {ANNA}: password",
        "lines: 1 added, 1 updated, 0 unchanged (dry run: nothing was stored)",
    ]
    assert stored() == before


def test_a_misspelt_column_is_refused_rather_than_ignored(load):
    assert refusal(load, {**GOOD, "chanels": "2"}) == (
        "lines.csv, row 1: unknown column 'chanels'; the nearest is channels"
    )


@pytest.mark.parametrize("column", COLUMNS)
def test_an_overlong_cell_is_refused_briefly_from_a_file_and_alone(load, client, config_path, column):
    cells = {**GOOD, column: "9" * 200_000}
    with pytest.raises(OperatorError) as alone:
        set_line(client, load_config(config_path), PLANS, cells.pop("number"), cells)
    from_file = refusal(load, {**GOOD, column: "9" * 200_000})
    assert from_file.startswith(f"lines.csv, row 2, {column}")
    for told in (from_file, str(alone.value)):
        assert told.endswith(f"too long; the limit is {limits.LINES.length_of(column)} characters")
        assert len(told) < 200 and ("999" in told) == (column != "password")


def test_the_longest_address_is_counted_in_letters(load, stored):
    load({**GOOD, "address": "ő" * 500})
    assert stored()[ANNA].address == "ő" * 500
    assert "too long" in refusal(load, {**GOOD, "address": "ő" * 501})


@pytest.mark.parametrize(("column", "most"), limits.LINE_COUNTS.items())
def test_a_count_has_a_ceiling(load, stored, column, most):
    load({**GOOD, column: str(most)})
    assert getattr(stored()[ANNA], column) == most
    assert f"too large; the limit is {most:,}" in refusal(load, {**GOOD, column: str(most + 1)})


def test_a_line_stored_past_the_limits_is_shown_and_changed(load, stored, client, config_path):
    load(GOOD)
    old = replace(stored()[ANNA], address="a" * 100_000, channels=10**11)
    client.hset(keys.LINES, ANNA, codec.dump_line(old))
    set_line(client, load_config(config_path), PLANS, ANNA, {"status": "restricted"})
    load({**GOOD, "name": "Anna"})
    assert stored()[ANNA] == replace(old, status=Status.RESTRICTED, name="Anna")
    assert (
        describe_line(client, load_config(config_path), None, ANNA, datetime.now(UTC))["address"]
        == old.address
    )


@pytest.mark.parametrize("last", ["+3617071001", "+3617170999"], ids=["by number", "by line"])
def test_a_line_in_a_range_is_found_however_wide_the_range(load, last):
    load(GOOD, {**GOOD, "number": "+3617071001"})
    assert "takes in the line +3617071001" in refusal(load, {**RANGE, "range_end": last})


def test_wide_trunks_are_not_looked_up_number_by_number(load, client):
    starts = range(3612000000, 3613000000, 100_000)
    client.config_resetstat()
    load(*({**GOOD, "number": str(each), "range_end": str(each + 99_999)} for each in starts))
    assert client.info("commandstats")["cmdstat_hmget"]["calls"] < 10


def test_weak_passwords():
    weak = [
        "1",
        "Zx8#kq2",
        "11111111",
        "abcabcabc",
        "123456789",
        "Password123!",
        "3617070001",
        "06" + ANNA[3:],
    ]
    assert [each for each in weak if not is_weak(each, ANNA)] == []
    assert [each for each in (PASSWORD, "48151623", "9f2c41d07be3a655") if is_weak(each, ANNA)] == []


@pytest.mark.parametrize(
    ("arguments", "where"),
    [
        (["import", "new.csv"], "row 3"),
        (["import", "new.csv", "--dry-run"], "row 3"),
        (["set", TRUNK, "plan=tel-ideal", "password=Zx8q"], TRUNK),
    ],
)
def test_a_weak_password_is_taken_with_a_warning(stored, table, config_path, arguments, where):
    table("new.csv", f"number,plan,password\n{ANNA},tel-ideal,{PASSWORD}\n{TRUNK},tel-ideal,Zx8q\n")
    result = CliRunner().invoke(build_app(), ["--config", str(config_path), "lines", *arguments, "--json"])
    warning, record = sorted(result.output.splitlines())
    assert result.exit_code == 0 and "Zx8q" not in result.output
    assert warning == f"softswitch: warning: {where}: {WEAK}"
    assert json.loads(record)["warnings"] == [f"{where}: {WEAK}"]
    assert (TRUNK in stored()) == ("--dry-run" not in arguments)


def test_a_flood_of_warnings_is_counted(load):
    outcome = load(*({**GOOD, "number": str(3617070000 + each), "password": "1"} for each in range(1005)))
    assert outcome.warnings[1000:] == ["5 more rows have a password that is easy to guess"]
