"""`serve` when it cannot start."""

import socket

from tests.system.live.installation import SOFTSWITCH, Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import until


def test_a_sip_port_in_use_is_named_and_the_store_is_stopped(site):
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(site.sip)
        error = site.run("serve", succeeds=False).stderr
    assert error == "softswitch: cannot listen on udp:{}:{}: Address already in use\n".format(*site.sip)
    assert not (site.folder / "var/store/store.sock").exists()


def test_data_of_a_newer_format_is_refused_and_left_as_it_is(site):
    with site.store() as client:
        client.set("softswitch:format", 2)
        before = sorted(client.keys())
        assert "format 2, and this version reads format 1" in site.run("serve", succeeds=False).stderr
        assert sorted(client.keys()) == before
        client.set("softswitch:format", 1)


def test_a_store_that_is_away_is_named_without_its_password(tmp_path):
    place = f"127.0.0.1:{free_port()}"
    with Installation(tmp_path, toml=f'[store]\nurl = "redis://:hush-hush@{place}/0"') as site:
        site.switch = site.spawn(SOFTSWITCH, "serve")
        until(lambda: "taking calls" in site.log, "the start")
        told = [site.run("status", succeeds=False).stdout, site.get("/readyz")[1]]
        site.stop()
        told.append(site.log)
    assert all(f"the store failed at {place}" in each and "hush-hush" not in each for each in told)
