"""Checking a `softswitch` command line against the CLI, without running it."""

import re
import shlex
from functools import cache

import typer

from switch.cli.main import build_app

_CALLED = re.compile(r"(?:^|/bin/|[|;&] )softswitch ([^|;&>#]*)")


def unknown_words(line):
    """The subcommands and flags in a line of shell that the CLI does not have."""
    return [word for arguments in _CALLED.findall(line) for word in _unknown(shlex.split(arguments))]


@cache
def _root():
    return typer.main.get_command(build_app())


def _unknown(arguments):
    command, words = _root(), iter(arguments)
    for word in words:
        if word.startswith("-"):
            options = {name: each for each in command.params for name in each.opts + each.secondary_opts}
            if word not in options:
                yield word
            elif not options[word].is_flag:
                next(words, None)
        elif hasattr(command, "commands") and word != "$@":
            if word not in command.commands:
                yield word
                return
            command = command.commands[word]
