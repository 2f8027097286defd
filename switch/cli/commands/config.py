"""`softswitch config`."""

import sys
from dataclasses import asdict

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_path
from switch.cli.reports import print_record
from switch.office.status.config_check import check_config

app = typer.Typer(name="config", help="The configuration.", no_args_is_help=True)


@app.command()
def check(context: typer.Context, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Read the config, tariffs, certificates and recordings as `serve` would. Exits with 1 on a fault."""
    path = chosen_path(context, config)
    country, remarks = check_config(path)
    if country:
        numbers = ", ".join(country.numbering.emergency.numbers) or "none"
        summary = f"{country.code}, {country.currency.code}, {country.zone.key}; emergency numbers {numbers}"
        # Scripts take each JSON line for a fault or a doubt.
        print(f"country: {summary}", file=sys.stderr if as_json else sys.stdout)
    for each in remarks:
        text = f"{each.cause}. {each.remedy}" if each.remedy else each.cause
        print_record(asdict(each) if as_json else {each.level: text}, as_json)
    faults = sum(each.level == "fault" for each in remarks)
    if not as_json:
        print(f"{path}: {_counted(faults, 'fault')}, {_counted(len(remarks) - faults, 'doubt')}")
    raise typer.Exit(bool(faults))


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"
