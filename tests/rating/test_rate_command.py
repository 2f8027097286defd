import csv
import io

import pytest
from typer.testing import CliRunner

from switch.cli.commands.rate import app
from switch.errors import OperatorError

HEADER = "plan,from,to,at,seconds"
RESULTS = "class,billed_seconds,charge,error"
CALL = "tel-ideal,+3614440000,06701112222,2024-11-12T12:00:00+01:00,125"
FLAGS = ["--plan", "tel-ideal", "--from", "06 1 444 0000", "--to", "06701112222", "--seconds", "125"]


def run(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments])


def records(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.fixture
def rate_file(tmp_path):
    def rate_file(*lines, encoding="utf-8", options=()):
        (tmp_path / "calls.csv").write_text("\n".join(lines), encoding=encoding)
        return run("--file", tmp_path / "calls.csv", *options)

    return rate_file


def test_rows_come_back_with_their_price(rate_file):
    result = rate_file(HEADER, CALL)
    assert (result.exit_code, result.stdout) == (0, f"{HEADER},{RESULTS}\n{CALL},mobile,180,18.00,\n")


def test_refused_calls_are_rows_and_not_failures(rate_file):
    changes = [("06701112222", "0690111222"), ("06701112222", "0670"), ("tel-ideal", "gold")]
    result = rate_file(HEADER, *(CALL.replace(*change) for change in changes))
    assert result.exit_code == 0
    assert [
        (row["class"], row["billed_seconds"], row["charge"], row["error"]) for row in records(result)
    ] == [
        ("premium", "", "", "no price for premium numbers on this plan"),
        ("", "", "", "code 70 is followed by 7 digits"),
        ("mobile", "", "", "no plan is called 'gold'"),
    ]


@pytest.mark.parametrize("seconds", ["0", "", " ", "0.0"])
@pytest.mark.parametrize(
    ("plan", "to", "call_class"),
    [
        ("Tel-Ideal", "06701112222", "mobile"),
        ("tel-ideal", "1357", "donation"),
        ("tel-ideal", "0690111222", "premium"),
        ("", "06701112222", "mobile"),
    ],
)
def test_a_call_with_no_time_and_no_length_was_not_answered(rate_file, plan, to, call_class, seconds):
    result = rate_file(HEADER, f"{plan},+3614440000,{to},,{seconds}", CALL)
    unanswered, answered = records(result)
    assert [unanswered[column] for column in RESULTS.split(",")] == [call_class, "0", "0.00", ""]
    assert (result.exit_code, answered["charge"]) == (0, "18.00")


def test_an_unanswered_call_still_needs_a_real_plan_and_number(rate_file):
    result = rate_file(HEADER, "gold,+3614440000,06701112222,,0", "tel-ideal,+3614440000,0670,,0")
    assert result.exit_code == 0
    assert [(row["charge"], row["error"]) for row in records(result)] == [
        ("", "no plan is called 'gold'"),
        ("", "code 70 is followed by 7 digits"),
    ]


def test_no_row_gets_an_allowance(rate_file):
    assert records(rate_file(HEADER, CALL.replace("tel-ideal", "universal")))[0]["charge"] == "18.00"


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("+3614440000", "3.61444E+09", "scientific notation"),
        ("06701112222", "6.70111E+09", "scientific notation"),
        ("2024-11-12T12:00:00+01:00", "2024-10-27 02:30", "twice"),
        ("125", "-5", "negative"),
        ("2024-11-12T12:00:00+01:00", "", "at (empty): a call of 125 s was answered"),
        ("2024-11-12T12:00:00+01:00,125", ",soon", "seconds 'soon': not a number"),
        ("125", "", "seconds (empty): an answered call needs its length"),
    ],
)
def test_an_unreadable_row_fails_the_command_after_the_rest_are_priced(rate_file, good, bad, cause):
    result = rate_file(HEADER, CALL.replace(good, bad), CALL)
    assert isinstance(result.exception, OperatorError)
    assert "calls.csv, row 2" in str(result.exception)
    unreadable, priced = records(result)
    assert cause in unreadable["error"]
    assert (unreadable["charge"], priced["charge"]) == ("", "18.00")


def test_a_hungarian_spreadsheets_file_keeps_its_extra_columns(rate_file):
    result = rate_file(
        "Novemberi hívások",
        "Plan;From;To;At;Seconds;Ügyfél;Memo",
        "Tel-Ideal;06 1 444-0000;+36 70 111 2222;2024.11.12. 12:00;125;Győző;=1+1",
        encoding="cp1250",
    )
    (row,) = records(result)
    assert (row["to"], row["Ügyfél"], row["Memo"]) == ("+36 70 111 2222", "Győző", "'=1+1")
    assert row["charge"] == "18.00"


def test_its_own_output_can_be_rated_again(rate_file):
    first = rate_file(HEADER, CALL).stdout
    assert rate_file(first.replace("18.00", "1.00")).stdout == first


def test_a_file_with_no_calls_gives_the_header(rate_file):
    assert rate_file(HEADER).stdout == f"{HEADER},{RESULTS}\n"


def test_an_operators_prices_apply(rate_file, tmp_path):
    edition = tmp_path / "tariffs" / "2024-11-01"
    edition.mkdir(parents=True)
    (edition / "prices.csv").write_text("plan,destination,price,source\ntel-ideal,mobile,10,board\n")
    assert records(rate_file(HEADER, CALL, options=["--tariffs", edition.parent]))[0]["charge"] == "30.00"


def test_one_call_from_flags():
    assert records(run(*FLAGS, "--at", "2023-12-05 12:00"))[0]["charge"] == "12.50"
    assert records(run(*FLAGS))[0]["class"] == "mobile"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (FLAGS[:4], "still needs --to, --seconds"),
        ([*FLAGS, "--at", "noon"], "--at 'noon'"),
        (["--file", "calls.csv", *FLAGS], "cannot go with --plan"),
        (["--file", "absent.csv"], "absent.csv: No such file"),
    ],
)
def test_wrong_flags_name_the_cause(arguments, message):
    result = run(*arguments)
    assert isinstance(result.exception, OperatorError)
    assert message in str(result.exception)
    assert result.stdout == ""
