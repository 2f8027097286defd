"""`softswitch probe`."""

import os
import sys
from typing import Annotated

import typer

from countries.country import Country
from switch.cli.options import ConfigOption, JsonOption, chosen_config, parse_option
from switch.cli.reports import print_record, print_records, print_warnings
from switch.config.addresses import parse_sip_address
from switch.errors import OperatorError
from switch.office.provisioning.lookup import typed_number
from switch.office.quality.probe import Login, judge, own_listener, place_calls, require_pjsua2
from switch.office.quality.targets import COLUMNS, missing_in

app = typer.Typer()


@app.command()
def probe(
    context: typer.Context,
    caller: Annotated[str, typer.Argument(help="The spare line that calls.")],
    callee: Annotated[str, typer.Argument(help="The spare line that answers.")],
    config: ConfigOption = None,
    calls: Annotated[
        int,
        typer.Option(min=1, max=20_000, help="How many calls."),
    ] = 3,
    server: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="The switch, as in udp:192.0.2.1:5060.",
            show_default="the first fitting sip.listen",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Place test calls between two spare lines, one after another, and measure their set-up time and audio.

    The passwords come from $SOFTSWITCH_CALLER_PASSWORD and $SOFTSWITCH_CALLEE_PASSWORD, or are asked for.
    With --json, the result also lists each call and direction.
    """
    require_pjsua2()
    chosen = chosen_config(context, config)
    address = parse_option("server", server, parse_sip_address) if server else own_listener(chosen)
    logins = _login(chosen.country, "CALLER", caller), _login(chosen.country, "CALLEE", callee)
    placed = []
    for call in place_calls(address, chosen.sip.domain, *logins, calls):
        placed.append(call)
        typer.echo(f"call {len(placed)} of {calls}: {call.failure or 'completed'}", err=True)
    measures = judge(placed)
    records = [each.as_record(chosen.country) for each in measures]
    if as_json:
        print_record({"measures": records, "calls": [each.as_record() for each in placed]}, as_json)
    else:
        print_records(records, COLUMNS, as_json)
    if missing := missing_in(chosen.country):
        print_warnings([missing])
        if failed := sum(not each.carried_sound for each in placed):
            raise OperatorError(f"{failed} of {calls} calls failed, or lost the tone")
    elif missed := [each.target.name for each in measures if each.met is False]:
        raise OperatorError(f"targets missed: {', '.join(missed)}")


def _login(country: Country, role: str, text: str) -> Login:
    number = typed_number(text, country.numbering.parse)
    variable = f"SOFTSWITCH_{role}_PASSWORD"
    if password := os.environ.get(variable):
        return Login(number, password)
    if not sys.stdin.isatty():
        raise OperatorError(f"set {variable} to the password of {number}")
    return Login(number, typer.prompt(f"Password of {number}", hide_input=True, err=True))
