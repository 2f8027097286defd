"""Types a page's commands, and stops at the first whose output is not the page's.

The arguments are the page and an empty folder. It prints what a reader would have seen.

Where a reader would look again, so does this: a command that only reads is repeated until its output fits,
and after one that ends with `&` it waits for that program to listen. An id that the page has shown is
replaced by the real one in later commands, as a reader would paste it.
"""

import re
import sys
from contextlib import suppress
from http.client import HTTPConnection
from pathlib import Path

from tests.manual.guides import output
from tests.manual.guides.page import steps
from tests.manual.guides.terminal import Terminal
from tests.system.interop import sealed
from tests.system.live.waiting import until

_PATIENCE_SECONDS = 60  # the back office runs at a low priority, so a busy machine starts it late
_REPEATABLE = re.compile(
    r"softswitch (status|cdr|registrations|trace (list|show)|audit)\b|grep |stand-in register "
)
_ADDRESS = re.compile(r"(\d+\.\d+\.\d+\.\d+)(?::| -p )(\d+)")


class Reader:
    def __init__(self, folder):
        self._folder = str(Path(folder).resolve())
        self._terminal = Terminal(folder)
        self._ids = {}
        self.seen = ""

    def follow(self, step):
        """Whether it went as the page says."""
        command = re.sub(r"\w+", lambda word: self._ids.get(word[0], word[0]), step.command)
        patience = _PATIENCE_SECONDS if _REPEATABLE.match(command) else 0
        try:
            until(lambda: self._fits(command, step.output), command, patience)
            if command.endswith("&"):
                until(lambda: self._listens(command), command, _PATIENCE_SECONDS)
        except TimeoutError:
            return False
        return True

    def _fits(self, command, shown):
        status, printed = self._terminal.run(command)
        self.seen = printed.replace(self._folder, output.FOLDER)
        ids = output.match(shown, self.seen)
        self._ids |= ids or {}
        # Only a command whose complaint is on the page may fail.
        return ids is not None and (status == 0 or bool(shown.replace("...", "").strip()))

    def _listens(self, command):
        if command.startswith("softswitch serve"):
            # The back office too, which would start very slowly beside a repeated command.
            return _is_ready() and "archiving CDRs" in Path(self._folder, "switch.log").read_text()
        return ":".join(_ADDRESS.search(command).groups()) in self._terminal.run("ss -lun")[1].split()


def _is_ready():
    with suppress(OSError):
        connection = HTTPConnection("127.0.0.1", 8080, timeout=5)
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    return False


def main(page, folder):
    sealed.move_in()
    reader = Reader(folder)
    for step in steps(Path(page).read_text("utf-8")):
        print(f"$ {step.command}", flush=True)
        fits = reader.follow(step)
        print(reader.seen, end="", flush=True)
        if not fits:
            shown, seen = step.output or "nothing\n", reader.seen or "nothing\n"
            sys.exit(f"{page}:{step.line}: $ {step.command}\nThe page shows:\n{shown}It printed:\n{seen}")


if __name__ == "__main__":
    main(*sys.argv[1:])
