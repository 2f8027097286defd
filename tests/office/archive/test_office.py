"""The back office as a real process, under a real switch."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from switch.config.loader import load_config
from switch.office.archive.database import open_archive
from switch.store.cdr.archive_progress import archive_lag, read_anchor
from tests.office.archive.records import record, records, settle
from tests.system.live.installation import Installation
from tests.system.live.processes import children, is_running
from tests.system.live.waiting import until

# The records have fixed dates, and the office goes by the real clock.
KEEP_ALL = "retention_months = 1200\n"


def office_of(site, but=None):
    def running():
        for pid in children(site.switch.pid):
            if (
                pid != but
                and is_running(pid)
                and b"switch.office" in Path(f"/proc/{pid}/cmdline").read_bytes()
            ):
                return pid
        return None

    return until(running, "the back office")


def threads_not_lowered(office):
    lower = min(19, os.getpriority(os.PRIO_PROCESS, 0) + 10)
    threads = [int(task.name) for task in Path(f"/proc/{office}/task").iterdir()]
    return [thread for thread in threads if os.getpriority(os.PRIO_PROCESS, thread) != lower]


def archived(client):
    anchor = read_anchor(client)
    return anchor.position if anchor else 0


def exported(site):
    return [json.loads(line)["id"] for line in site.run("cdr", "export").stdout.splitlines()]


def test_kill_9_in_the_middle_of_the_work_loses_and_doubles_nothing(tmp_path, archive_toml):
    with Installation(tmp_path, toml=archive_toml + KEEP_ALL + "stream_entries = 100") as site:
        with site.store() as client:
            site.start()
            cdrs, office = [], None
            for _ in range(2):
                office = office_of(site, but=office)
                cdrs += settle(client, *records(4000))
                until(lambda: archived(client) > len(cdrs) - 4000, "a first batch")  # noqa: B023
                os.kill(office, signal.SIGKILL)
            until(lambda: archived(client) == len(cdrs) and client.xlen("softswitch:cdr") < 130, "the rest")
        site.stop()
        assert exported(site) == [cdr["id"] for cdr in cdrs]
        report = json.loads(site.run("audit", "--json").stdout)
        assert (report["archived"], report["repriced"], report["findings"]) == (8000, 8000, [])

        with open_archive(load_config(site.config_path)) as archive, archive.engine.begin() as connection:
            connection.exec_driver_sql("DELETE FROM cdrs WHERE position = 8000")
        assert "missing    record 8000" in site.run("audit", succeeds=False).stdout


def test_it_catches_up_when_the_database_is_back(tmp_path, postgres):
    toml = f'[archive]\nurl = "{postgres.new_database()}"\n{KEEP_ALL}stream_entries = 1'
    with Installation(tmp_path, toml=toml) as site, site.store() as client:
        site.start()
        cdrs = settle(client, record())
        until(lambda: archived(client) == 1, "the first record")
        postgres.stop()
        try:
            cdrs += settle(client, *records(200))
            until(lambda: "archiving failed" in site.log, "the complaint")
            assert archive_lag(client).records == 200 and site.is_ready()
        finally:
            postgres.start()
        until(lambda: archived(client) == 201, "the backlog")
        assert exported(site) == [cdr["id"] for cdr in cdrs]
        site.stop()


def test_it_loads_at_the_priority_of_the_switch_and_works_at_a_lower_one(tmp_path):
    with Installation(tmp_path, toml="[archive]\n" + KEEP_ALL) as site, site.store() as client:
        office = office_of(site.start())
        settle(client, record())
        until(lambda: archived(client), "the archiver")
        # They wait for the switch to end, for a line of the log, and for the API's first request.
        until(lambda: len(threads_not_lowered(office)) == 3, "the other threads to give way")
        waiting = threads_not_lowered(office)
        assert office not in waiting
        assert {os.getpriority(os.PRIO_PROCESS, thread) for thread in waiting} == {
            os.getpriority(os.PRIO_PROCESS, site.switch.pid)
        }

        assert site.get("/api/v1/token")[0] == 401
        left = threads_not_lowered(office)
        assert len(left) == 2 and set(left) < set(waiting)
        site.stop()


def test_it_ends_with_the_switch_however_that_ends(tmp_path):
    with Installation(tmp_path) as site:
        office = office_of(site.start())
        until(lambda: "archiving CDRs to" in site.log, "the archiver")
        store = site.store_pid()
        site.stop()
        assert not is_running(office) and not is_running(store)

        office = office_of(site.start())
        until(lambda: "archiving CDRs to" in site.log, "the archiver")
        site.kill()
        until(lambda: not is_running(office), "the back office to end")


def test_it_expires_records_by_itself(tmp_path):
    with Installation(tmp_path) as site, site.store() as client:
        settle(client, record(at="2022-10-01"))
        site.start()
        until(lambda: archived(client) and read_anchor(client).expired, "the expiry")
        site.stop()
        assert exported(site) == []


def test_the_switch_imports_nothing_heavy_for_it():
    script = "import sys, switch.office.supervisor, switch.store.cdr.archive_progress; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"sqlalchemy", "alembic", "httpx", "psycopg", "jinja2"} & set(loaded.split())
