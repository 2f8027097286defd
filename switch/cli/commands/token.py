"""`softswitch token`."""

import sys
from datetime import UTC, datetime
from typing import Annotated

import typer

from switch.cli.options import ConfigOption, JsonOption, chosen_config
from switch.cli.reports import print_records
from switch.office.api.tokens import Role, Token, add_token, all_tokens, remove_token
from switch.store.connection import open_store

app = typer.Typer(name="token", help="Tokens for the HTTP API and the console.", no_args_is_help=True)


@app.command()
def add(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="Whose it is, for the audit log.")],
    role: Annotated[Role, typer.Option(help="An admin may also change data.")] = Role.READ_ONLY,
    config: ConfigOption = None,
) -> None:
    """Make a token, and print it this once."""
    with open_store(chosen_config(context, config)) as store:
        print(add_token(store.client, name, role, datetime.now(UTC)), flush=True)
    print(f"That is the {role} token {name}. Keep it: only its hash is stored.", file=sys.stderr)


@app.command("list")
def list_(context: typer.Context, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the tokens' names and roles."""
    with open_store(chosen_config(context, config)) as store:
        print_records(map(Token._asdict, all_tokens(store.client)), Token._fields, as_json)


@app.command()
def remove(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="The token's name.")],
    config: ConfigOption = None,
) -> None:
    """Revoke a token at once."""
    with open_store(chosen_config(context, config)) as store:
        remove_token(store.client, name)
    print(f"removed {name}")
