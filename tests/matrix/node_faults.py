"""The archive, the back office, the operator's files, the HTTP port and the clock."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time

from tests.live.processes import children
from tests.live.waiting import until
from tests.matrix.fault import COLD, RUNNING, Kind, Logged, fault
from tests.matrix.site import CERTIFICATE, PRICES, Site, kill
from tests.rig.programs import program, unavailable

NOT_ARCHIVING = Kind("office")


@fault(RUNNING, COLD, named=NOT_ARCHIVING, prepare=Site.add_postgres)
def archive_away(site):
    site.postgres.stop()
    yield
    site.postgres.start()


def _noticed_within_its_deadline(site, patience):
    NOT_ARCHIVING(site, 3 * patience)


@fault(RUNNING, COLD, named=_noticed_within_its_deadline, prepare=Site.add_postgres)
def archive_frozen(site):
    server = int((site.postgres_folder / "data/postmaster.pid").read_text().split()[0])
    os.kill(server, signal.SIGSTOP)
    backends = children(server)
    for pid in backends:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in (*backends, server):
            os.kill(pid, signal.SIGCONT)


@fault(COLD, named=NOT_ARCHIVING)
def archive_damaged(site):
    archive, kept = site.data_dir / "archive", site.folder / "archive-kept"
    shutil.copytree(archive, kept)
    for file in archive.glob("cdrs.sqlite*"):
        file.write_bytes(b"damaged " * 1024)
    yield
    archive.rename(site.folder / "archive-damaged")
    kept.rename(archive)


@fault(RUNNING, named=Logged("back office"))
def back_office_killed(site):
    (office,) = site.offices()
    kill(office)
    yield


def _bad_tariff_file(site, name, text):
    file = site.write(name, text)
    yield
    file.unlink()


@fault(RUNNING, COLD, named=Kind("tariffs"))
def tariff_file_astray(site):
    yield from _bad_tariff_file(site, PRICES.replace("prices", "prices (copy)"), "plan,destination,price\n")


@fault(RUNNING, COLD, named=Kind("tariffs"))
def tariff_file_broken(site):
    yield from _bad_tariff_file(site, PRICES, "plan,destination,price,source\ndigitel-1500,mobile,six,list\n")


@fault(COLD, named=Kind("tariffs"))
def tariff_file_astray_with_no_good_copy(site):
    shutil.rmtree(site.data_dir / "last-good/tariffs", ignore_errors=True)
    yield from tariff_file_astray(site)


@fault(COLD, named=Kind("tariffs"))
def tariff_file_broken_with_no_good_copy(site):
    shutil.rmtree(site.data_dir / "last-good/tariffs", ignore_errors=True)
    yield from tariff_file_broken(site)


@fault(COLD, named=Kind("certificate"))
def certificate_broken(site):
    whole = (site.folder / CERTIFICATE).read_text()
    site.write(CERTIFICATE, whole[: len(whole) // 2])
    yield
    site.write(CERTIFICATE, whole)


def _add_recordings(site):
    (site.folder / "sounds/hu").mkdir(parents=True)
    site.edit_config("media.announcements = false", 'media.sounds_dir = "sounds"')


@fault(COLD, named=Kind("recordings"), prepare=_add_recordings)
def recording_broken(site):
    file = site.write("sounds/hu/barred.wav", "not a recording")
    yield
    file.unlink()


@fault(COLD, named=Kind("http", has_http=False))
def http_port_taken(site):
    with socket.create_server(site.http):
        yield


def _add_clock(site):
    """These rows keep their Redis on the right time: Debian's cannot start under libfaketime."""
    asked = [program("faketime"), "-m", "-f", "+0", "printenv", "LD_PRELOAD"]
    site.environment |= {
        "LD_PRELOAD": subprocess.run(asked, capture_output=True, text=True, check=True).stdout.strip(),
        "FAKETIME_TIMESTAMP_FILE": str(site.write("clock-offset", "+0\n")),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    if site.beside_switch(sys.executable, "-c", "import time; time.sleep(0.001)").wait():
        unavailable("this libfaketime makes Python's time.sleep fail, as 0.9.10 does")


def _clock_out_by(site, days):
    def set_offset(text):
        site.write("clock-offset.new", text).replace(site.folder / "clock-offset")
        time.sleep(2)  # libfaketime's cache

    set_offset(f"{days:+}d\n")
    yield
    until(site.is_archived, "the archiver, which also erases what is too old, to run")
    set_offset("+0\n")


@fault(RUNNING, COLD, store="redis", named=Kind("clock"), prepare=_add_clock)
def clock_three_years_ahead(site):
    yield from _clock_out_by(site, 1096)


@fault(RUNNING, COLD, store="redis", named=Kind("clock"), prepare=_add_clock)
def clock_three_years_behind(site):
    yield from _clock_out_by(site, -1096)
