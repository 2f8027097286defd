"""Real SIPp around an installation, with the scenarios in sipp_scenarios/."""

import csv
import itertools
import signal
from pathlib import Path

from tests.rig.programs import program
from tests.system.live.installation import HOST
from tests.system.live.ports import free_port
from tests.system.live.waiting import PATIENCE_SECONDS, until

SCENARIOS = Path(__file__).parents[3] / "sipp_scenarios"
_serial = itertools.count(1)


def shipped(name):
    """A file of sipp_scenarios/, with its fixed addresses made an installation's."""
    text = (SCENARIOS / name).read_text(encoding="utf-8")
    for role, address in (
        ("sip", "127.0.0.1:5060"),
        ("http", "127.0.0.1:8080"),
        ("carrier", "127.0.0.2:5070"),
        ("trunk", "127.0.0.3:5080"),
    ):
        text = text.replace(address, f"{{{role}}}")
    return text


class Sipp:
    def __init__(self, site, scenario, *options, at=None, seconds=PATIENCE_SECONDS, trace=True, **keys):
        """Starts at the address `at`, and gives up after `seconds`."""
        host, port = self.address = at or (HOST, free_port())
        self._seconds = seconds
        self._stem = site.folder / f"{scenario}-{next(_serial)}"
        self.process = site.spawn(
            program("sipp"), "{}:{}".format(*site.sip), "-sf", SCENARIOS / f"{scenario}.xml",
            "-aa", "-nostdin", "-bind_local", "-i", host, "-p", port, "-mi", host, "-ci", HOST,
            "-timeout", f"{seconds}s", "-timeout_error", "-trace_stat", "-stf", f"{self._stem}.csv",
            *(("-trace_msg", "-message_file", f"{self._stem}.log") if trace else ()),
            *(part for name, value in keys.items() for part in ("-key", name, value)),
            *options,
        )  # fmt: skip

    def wait(self):
        """The exit status: 0 if every call went as the scenario requires."""
        return self.process.wait(self._seconds + 10)

    def succeeds(self):
        assert self.wait() == 0, f"{self.process.err.read_text()}\n{self.messages[-4000:]}"
        return self

    def stop(self):
        """Lets the calls in progress end first."""
        self.process.send_signal(signal.SIGUSR1)
        return self

    @property
    def messages(self):
        log = self._stem.with_suffix(".log")
        return log.read_text(errors="replace") if log.exists() else ""

    @property
    def statistics(self):
        """SIPp's latest counters, by its own names."""
        path = self._stem.with_suffix(".csv")
        rows = list(csv.DictReader(path.read_text().splitlines(), delimiter=";")) if path.exists() else []
        return rows[-1] if rows else {}


def answerer(site, at, *options, seconds=300, **settings):
    """A carrier or a phone that answers every call."""
    sipp = Sipp(site, "answer", *options, at=at, seconds=seconds, **settings)
    # It writes its first statistics once its sockets are open.
    until(lambda: sipp.statistics or sipp.process.poll() is not None, "SIPp to listen")
    assert sipp.process.poll() is None, sipp.process.err.read_text()
    return sipp
