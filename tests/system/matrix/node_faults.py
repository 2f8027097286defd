"""The archive, the back office, the operator's files, the HTTP port and the clock."""

import os
import shutil
import signal
import socket
from pathlib import Path

from tests.system.live.processes import children
from tests.system.live.waiting import until
from tests.system.matrix.fault import COLD, RUNNING, Kind, Logged, fault
from tests.system.matrix.site import CERTIFICATE, PRICES, Site, kill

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
    """For the switch, its back office and the commands. Redis keeps the right time."""
    site.environment |= {
        "PYTHONPATH": str(Path(__file__).with_name("wrong_clock")),
        "CLOCK_OFFSET": str(site.write("clock-offset", "0")),
    }


def _clock_out_by(site, days):
    def set_offset(days):
        site.write("clock-offset.new", str(days)).replace(site.folder / "clock-offset")

    set_offset(days)
    yield
    until(site.is_archived, "the archiver, which also erases what is too old, to run")
    set_offset(0)


@fault(RUNNING, COLD, named=Kind("clock"), prepare=_add_clock)
def clock_three_years_ahead(site):
    yield from _clock_out_by(site, 1096)


@fault(RUNNING, COLD, named=Kind("clock"), prepare=_add_clock)
def clock_three_years_behind(site):
    yield from _clock_out_by(site, -1096)
