"""`status` and `config check`, as an operator runs them."""

import json
import os
import shutil
import signal
import socket

import pytest

from tests.system.faults.phones import LINES
from tests.system.live.installation import CONFIG, SOFTSWITCH, Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import until


def remarks(site, succeeds):
    printed = site.run("config", "check", "--json", succeeds=succeeds).stdout
    return [(each["level"], each["kind"]) for each in map(json.loads, printed.splitlines())]


def status(site, succeeds):
    return json.loads(site.run("status", "--json", succeeds=succeeds).stdout)


def spoil_files(site):
    for name in ("tariffs/2025-01-01/prices (copy).csv", "tariffs/plans.csv", "sounds/hu/barred.wav"):
        (site.folder / name).parent.mkdir(parents=True, exist_ok=True)
        site.write(name, "junk")
    return (
        '[rating]\ntariffs_dir = "tariffs"\n[media]\nsounds_dir = "sounds"\n[tls]\ncertificate = "no.pem"\n'
    )


def test_a_sound_installation_passes_and_status_follows_its_switch(tmp_path):
    with Installation(tmp_path, lines=LINES) as site:
        assert site.run("config", "check").stdout.endswith("no faults, no doubts\n")
        assert "no switch is running" in site.run("status", succeeds=False).stdout
        site.start()
        assert site.get("/readyz") == (200, "ok\n") and site.metric("softswitch_emergency_ready") == 1
        assert remarks(site, True) == []
        found = status(site, True)
        assert (found["emergency_ready"], found["faults"], found["lines"]) == (True, [], 4)
        assert found["store"]["up"] and found["archive"]["up"] and found["carriers"][0]["up"]
        rows = [line.split()[0] for line in site.run("status").stdout.splitlines()]
        assert rows == [
            "emergency",
            "country",
            "nodes",
            "store",
            "archive",
            "carriers",
            "relay",
            "registrations",
            "calls",
        ]

        site.write("softswitch.toml", CONFIG + "prioritty = 1\n")
        found = status(site, True)
        assert len(found["nodes"]) == 1 and [each["kind"] for each in found["faults"]] == ["config"]
        site.write("softswitch.toml", CONFIG.replace("{carrier}", "{sip}"))
        assert remarks(site, False) == [("fault", "carriers")]
        site.write("softswitch.toml", CONFIG.replace("tcp:{sip}", f"tcp:127.0.0.1:{free_port()}"))
        assert remarks(site, True) == [("doubt", "config")]
        site.write("softswitch.toml", CONFIG)

        site.switch.send_signal(signal.SIGSTOP)
        try:
            assert "does not answer" in site.run("status", succeeds=False).stdout
        finally:
            site.switch.send_signal(signal.SIGCONT)


def test_a_disk_that_hangs_is_named_and_status_opens_nothing_on_it(tmp_path):
    with Installation(tmp_path, lines=LINES) as site:
        site.start()
        lock = tmp_path / "var/switch.lock"
        os.mkfifo(tmp_path / "pipe")  # opening it waits, as on a frozen file system
        (tmp_path / "pipe").replace(lock)
        try:
            until(lambda: "the disk of" in site.get("/readyz")[1], "the fault")
            found = status(site, True)
        finally:
            os.close(os.open(lock, os.O_RDWR))
        assert found["emergency_ready"] and "disk" in [each["kind"] for each in found["faults"]]
        assert not (found["store"]["up"] or found["archive"]["up"])
        until(lambda: site.get("/readyz")[1] == "ok\n", "the fault to end")
        site.stop()


def test_config_check_reports_everything_at_once_and_creates_nothing(tmp_path):
    with Installation(tmp_path) as site, socket.create_server(site.http):
        sound = site.config_path.read_text() + 'serves = ["mobile", "112"]\n' + spoil_files(site)
        site.config_path.write_text(sound)
        files = [("fault", kind) for kind in ("tariffs", "tariffs", "recordings", "certificate")]
        route = ("fault", "emergency_route")
        assert remarks(site, False) == [*files, route, ("fault", "http"), ("doubt", "store")]
        site.config_path.write_text(sound + "[calls]\nring_secs = 1\nprobe_seconds = -1\n")
        assert remarks(site, False) == [("fault", "config")] * 2 + files + [route]
        assert not (tmp_path / "var").exists()


@pytest.mark.parametrize(
    ("kind", "old", "new", "words"),
    [
        (
            "emergency_route",
            "[[carriers]]",
            '[[carriers]]\nserves = ["mobile"]',
            "no carrier serves emergency",
        ),
        ("carriers", "udp:{carrier}", "udp:sip.example.net:5060", "sip.example.net does not resolve"),
        ("domain", "voice.example.net", "new.example.net", "3 lines cannot log in"),
    ],
)
def test_what_would_stop_112_is_named_everywhere(tmp_path, kind, old, new, words):
    dns = f'[dns]\nservers = ["127.0.0.1:{free_port()}"]\n'
    with Installation(tmp_path, lines=LINES) as site:
        site.write("softswitch.toml", dns + CONFIG.replace(old, new))
        site.start()
        until(lambda: words in site.get("/readyz")[1], "the fault")
        assert site.get("/readyz")[0] == 200
        until(lambda: words in site.log, "the log")
        assert (
            site.metric("softswitch_emergency_ready") == 0 and site.metric("softswitch_fault", kind=kind) == 1
        )
        found = status(site, False)
        (fault,) = found["faults"]
        assert not found["emergency_ready"] and words in fault["cause"] and fault["remedy"]
        assert remarks(site, False) == [("fault", kind)]


def test_bad_files_a_taken_port_and_an_early_sighup_do_not_stop_the_start(tmp_path):
    with Installation(tmp_path, lines=LINES) as site:
        site.write("softswitch.toml", CONFIG + spoil_files(site))
        with socket.create_server(site.http):
            site.switch = site.spawn(SOFTSWITCH, "serve")
            until(lambda: "only emergency calls" in site.log, "the tariffs to be read")
            site.switch.send_signal(signal.SIGHUP)
            until(lambda: "taking calls" in site.log and "old settings stay" in site.log, "the start")
            named = {each["kind"] for each in status(site, True)["faults"]}
        assert named == {"tariffs", "recordings", "certificate", "http", "config"}
        site.write("softswitch.toml", CONFIG)
        (tmp_path / "sounds/hu/barred.wav").unlink()
        site.switch.send_signal(signal.SIGHUP)
        until(lambda: site.is_ready() and site.get("/readyz")[1] == "ok\n", "every fault to go")
        site.stop()


def test_a_node_with_no_line_is_not_ready_for_emergency_calls(tmp_path):
    with Installation(tmp_path) as site:
        site.start()
        until(lambda: "knows no line" in site.get("/readyz")[1], "the fault")
        assert site.metric("softswitch_emergency_ready") == 0
        site.run("lines", "import", site.write("lines.csv", LINES))
        until(lambda: site.metric("softswitch_emergency_ready"), "the lines")


def test_the_last_good_prices_outlast_an_emptied_folder_and_a_deleted_copy(tmp_path):
    (edition := tmp_path / "tariffs/2025-01-01").mkdir(parents=True)
    (edition / "prices.csv").write_text(prices := "plan,destination,price,source\n*,mobile,7.50,ours\n")
    with Installation(tmp_path, lines=LINES, toml='[rating]\ntariffs_dir = "tariffs"') as site:
        site.start()
        copy = tmp_path / "var/last-good/tariffs/2025-01-01/prices.csv"
        until(copy.exists, "the copy")
        shutil.rmtree(tmp_path / "var/last-good")
        until(copy.exists, "the copy again")
        shutil.rmtree(edition)
        until(lambda: "has lost all its files" in site.get("/readyz")[1], "the fault")
        assert copy.read_text() == prices


def test_a_second_switch_on_one_data_dir_waits_for_it(tmp_path):
    with Installation(tmp_path / "a", lines=LINES) as first, Installation(tmp_path / "b") as second:
        first.start()
        second.write("softswitch.toml", f'data_dir = "../a/var"\n{CONFIG}')
        second.switch = second.spawn(SOFTSWITCH, "serve")
        until(lambda: "taking calls" in second.log, "the start")
        code, body = second.get("/readyz")
        assert code == 503 and "another switch is already running" in body
        first.stop()
        until(second.is_ready, "the folder")
        second.stop()
