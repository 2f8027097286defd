"""One fault against the five ways of calling, in an installation of its own."""

import subprocess
from collections import Counter
from contextlib import closing, contextmanager, suppress

from tests.system.live.waiting import PATIENCE_SECONDS, until
from tests.system.matrix.callers import WAYS
from tests.system.matrix.fault import COLD
from tests.system.matrix.site import Site, last_line

CHECKS = ("named", "recovers", "CDRs")
COLUMNS = (*WAYS, *CHECKS)


def run_trial(fault, folder, patience=PATIENCE_SECONDS):
    """Why each column that failed did so."""
    with Site(folder, fault.store) as site:
        site.add_settings(fault.settings)
        if fault.prepare:
            fault.prepare(site)
        site.open()
        site.callers.register_all()
        site.callers.call("trunk")
        until(site.is_archived, "the first CDR to be archived")
        return _Trial(fault, site, patience).run()


class _Trial:
    def __init__(self, fault, site, patience):
        self._fault, self._site, self._patience = fault, site, patience
        self._failures = {}

    def run(self):
        fault, site = self._fault, self._site
        if fault.when == COLD:
            site.cut_power()
        with closing(fault.steps(site)) as steps:
            next(steps)
            if fault.when == COLD:
                site.serve()
            # At once, and again when the switch has had time to act on it.
            self._call_for_help()
            with self._column("named"):
                if fault.named:
                    fault.named(site, self._patience)
            self._call_for_help()
            with self._column("recovers"):
                next(steps, None)
                self._check_recovery()
            with self._column("CDRs"):
                self._check_records()
        return self._failures

    @contextmanager
    def _column(self, name):
        try:
            yield
        except (AssertionError, OSError, subprocess.TimeoutExpired) as error:
            cause = str(error).strip().partition("\n")[0] or repr(error)
            if self._site.has_exited:
                cause = f"`serve` exited: {last_line(self._site.log)}"
            self._failures.setdefault(name, cause)

    def _call_for_help(self):
        for way in WAYS:
            with self._column(way):
                assert not self._site.has_exited
                if way not in self._failures:
                    self._site.callers.call(way, self._fault.dialled)

    def _check_recovery(self):
        site = self._site

        def readiness():
            assert not site.has_exited
            with suppress(ConnectionError):
                return site.get("/readyz")
            return "no HTTP"

        with suppress(TimeoutError):
            until(lambda: readiness() == (200, "ok\n"), "/readyz", 2 * self._patience)
        assert (said := readiness()) == (200, "ok\n"), f"/readyz still says {said}"
        for way in ("line", "trunk"):
            site.callers.call(way)
        until(site.is_archived, "the archive to catch up", self._patience)
        assert "Traceback" not in site.log, "the log has a traceback"

    def _check_records(self):
        site, callers = self._site, self._site.callers
        assert not site.has_exited

        def counts():
            return Counter(cdr["sip_call_id_in"] for cdr in site.exported())

        def all_there():
            found = counts()
            return found.keys() >= set(callers.owed_a_cdr) and found

        try:
            found = until(all_there, "the CDRs", self._patience)
        except TimeoutError:
            missing = set(callers.owed_a_cdr) - counts().keys()
            raise AssertionError(f"{len(missing)} of {len(callers.owed_a_cdr)} calls have no CDR") from None
        assert set(found.values()) == {1}, f"a call has several CDRs: {found.most_common(1)}"
        assert found.keys() <= set(callers.dialled), "there is a CDR of no call"
        if not self._fault.destroys_data:
            site.run("audit")
