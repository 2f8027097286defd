"""One bash, which keeps its variables and jobs from command to command as a reader's does."""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.manual.guides.page import ROOT


class Terminal:
    def __init__(self, folder):
        environment = os.environ | {
            "CHECKOUT": str(ROOT),
            "LC_ALL": "C.UTF-8",
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin",
            "SOFTSWITCH_CONFIG": "",
        }
        self._bash = subprocess.Popen(
            ["bash"],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            # Linux can share the CPU by session. Other tests then do not starve the back office.
            start_new_session=True,
        )

    def run(self, command):
        """Its exit status, and its standard output and error together."""
        # A file, because a background job would hold a pipe open.
        with tempfile.NamedTemporaryFile("r", encoding="utf-8", errors="replace") as screen:
            typed = f"eval {shlex.quote(command)} < /dev/null > {shlex.quote(screen.name)} 2>&1; echo $?"
            print(typed, file=self._bash.stdin, flush=True)
            return int(self._bash.stdout.readline()), screen.read()
