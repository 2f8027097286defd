"""`port`, `number`, `directory`, `block` and `green`, as an operator types them."""

import json
import shlex

import pytest
from typer.testing import CliRunner

from switch.cli.main import build_app
from switch.errors import OperatorError

LINES = """\
number,plan,password,name,address,listing,starts,ends,range_end
3617070001,digitel-250,x,Kő Anna,"Budapest, Fő utca 1.",normal,,,
3617070002,digitel-250,x,Béla,,hidden,,,
3617070003,digitel-250,x,Cili,,secret,,,
3617070004,digitel-250,x,Coming,,normal,2999-01-01,,
3617070005,digitel-250,x,Gone,,normal,,2020-01-01,
3617071000,digitel-1500,x,=Firm,,,,,3617071099
"""


@pytest.fixture
def run(client, config_path, table):
    def invoke(command):
        arguments = ["--config", str(config_path), *shlex.split(command)]
        result = CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        lines = result.stdout_bytes.decode().splitlines()
        return list(map(json.loads, lines)) if "--json" in arguments else lines

    invoke(f"lines import {table('lines.csv', LINES)}")
    return invoke


def test_the_directory(run):
    assert run("directory export") == [
        "number,range_end,name,address,listing",
        '+3617070001,,Kő Anna,"Budapest, Fő utca 1.",normal',
        "+3617071000,+3617071099,'=Firm,,normal",
    ]
    assert [each["name"] for each in run("directory export --enquiries --json")] == [
        "Kő Anna",
        "Béla",
        "=Firm",
    ]


def test_the_block_list(run):
    assert run("block add 0690123000 0690124000 --reason fraud") == ["blocked +3690123* +3690124000"]
    run("block add '00881*' --reason 'satellite fraud'")
    with pytest.raises(OperatorError, match=r"but as \+3690123\*"):
        run("block remove 0690123456")
    run("block remove 0690123000 0690124000")
    assert run("block list --json") == [{"number": "+881*", "reason": "satellite fraud"}]
    with pytest.raises(OperatorError, match="reason"):
        run("block add 1357 --reason ' '")


@pytest.mark.parametrize("what", ["112", "'1 04'", "10*", "112*", "100 199", "urn:service:sos"])
def test_an_emergency_number_cannot_be_blocked(run, what):
    with pytest.raises(OperatorError, match="emergency"):
        run(f"block add {what} --reason test")
    assert run("block list --json") == []


def test_green_numbers(run):
    run("green add 0680123456 3617070001 --price 10")
    run("green add 0680123456 3617071050 --price 12,5")
    assert run("green list --json") == [{"number": "+3680123456", "line": "+3617071050", "price": "12.50"}]
    for command, cause in {
        "add 0690123456 3617070001 --price 1": "06 80",
        "add 0680123456 3617070005 --price 1": "no line",
        "add 0680123456 3617070001 --price 0.1234567": "at most 6 decimals",
        "remove 0680123457": "not hosted",
    }.items():
        with pytest.raises(OperatorError, match=cause):
            run(f"green {command}")
    run("green remove 0680123456")
    assert run("green list --json") == []


def test_a_number_change(run):
    (number,) = run("number show 0617077777 --json")
    assert (number["pattern"], number["fee"], number["line"]) == ("nicest", "20000.00", None)
    (done,) = run("number change 3617070001 3617077777 --no-announce --json")
    assert done["fees"] == {"number_change": "6000.00", "number_nicest": "20000.00"}
    assert run("number held")[1].split()[:3] == ["+3617070001", "+3617077777", "no"]


def test_porting_orders(run):
    assert run("port in 3617070004 --from Telekom --json")[0]["donor"] == "telekom"
    run("port note 3617070004 donor-told")
    assert run("port accept 3617070004 --json")[0]["state"] == "accepted"
    run("port out 3617071000 --to yettel --routing-number 999001")
    run("port refuse 3617071000 --reason other")
    assert [(each["what"], each["forints"]) for each in run("port due --json")] == [
        ("wrongful-refusal", 5000),
        ("kra-told", None),
    ]
    run("port withdraw 3617070004 --late")
    assert run("port show 3617071000 --json")[0]["range_end"] == "+3617071099"
    assert {each["state"] for each in run("port list --json")} == {"withdrawn", "refused"}
