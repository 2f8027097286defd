"""The only carrier speaks TLS, and something is wrong with its certificate, or with our clock."""

import socket
import struct
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import pytest
import trustme

from tests.node.transport.peers import DOMAIN, Door, answer, complete, serving
from tests.system.live.installation import Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

CARRIER, MOBILE = "127.0.0.12", "+36300000002"
PAST, FUTURE = datetime(2020, 1, 1, tzinfo=UTC), datetime(2500, 1, 1, tzinfo=UTC)
ADDRESS = CARRIER, free_port(CARRIER)
CONFIG = f"""\
sip = {{ listen = ["udp:{{sip}}", "tls:{{sip}}"], domain = "{DOMAIN}" }}
http.listen = "{{http}}"
tls = {{ certificate = "switch.pem", ca_file = "ca.pem" }}
media.announcements = false
carriers = [{{ name = "secure", address = "tls:{CARRIER}:{ADDRESS[1]}", health_seconds = 0 }}]
"""
LINES = "number,plan,source,channels\n+3617071000,digitel-1500,127.0.0.3,50\n"


@contextmanager
def installed(folder, authority, config=CONFIG):
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert(DOMAIN).private_key_and_cert_chain_pem.write_to_path(folder / "switch.pem")
    with Installation(folder, lines=LINES, config=config) as site:
        yield site


@pytest.fixture(scope="module")
def running_site(tmp_path_factory, authority):
    with installed(tmp_path_factory.mktemp("dates"), authority) as site:
        yield site.start()
        site.stop()


@pytest.fixture
def pbx(site, udp):
    return udp("127.0.0.3", switch=site.sip)


def showing(certificate):
    return closing(Door(*ADDRESS, serving(certificate)))


def is_refused(door):
    try:
        door.accept().close()
    except OSError as error:
        return not isinstance(error, TimeoutError)
    return False


def accept_second(door):
    assert is_refused(door)
    return door.accept()


@pytest.mark.parametrize("dates", [{"not_after": PAST}, {"not_before": FUTURE}], ids=["expired", "early"])
def test_only_emergency_calls_go_to_a_certificate_that_is_out_of_date(site, authority, pbx, udp, dates):
    with showing(authority.issue_cert(CARRIER, **dates)) as door:
        pbx.dial("112")
        carrier = accept_second(door)
        invite, response = answer(pbx, carrier)
        assert invite.startswith("INVITE sip:112@")
        until(lambda: "secure gets only emergency calls" in site.get("/readyz")[1], "the fault")

        assert site.metric("softswitch_emergency_ready") == 1

        other = udp("127.0.0.3", switch=site.sip)
        other.dial(MOBILE)
        assert is_refused(door)
        other.expect(503)

        carrier.socket.unwrap().close()
        pbx.hang_up(response)
        with closing(door.accept()) as again:
            again.respond(again.expect("BYE"), 200)
            again.socket.unwrap()

    with showing(authority.issue_cert(CARRIER)) as door:
        pbx.dial(MOBILE)
        with closing(door.accept()) as carrier:
            complete(pbx, carrier)
            carrier.socket.unwrap()
    until(lambda: site.get("/readyz")[1] == "ok\n", "the fault to end")


@pytest.mark.parametrize("forgery", ["name", "issuer"])
def test_an_old_date_excuses_nothing_else(site, authority, pbx, forgery):
    with showing(authority.issue_cert(CARRIER, not_after=PAST)) as door:
        pbx.dial(MOBILE)
        assert is_refused(door)
        pbx.expect(503)
    issuer, name = (authority, "other.test") if forgery == "name" else (trustme.CA(), CARRIER)
    with showing(issuer.issue_cert(name, not_after=PAST)) as door:
        pbx.dial("112")
        assert is_refused(door)
        while "112@" not in pbx.expect(503):  # the first call's may be repeated
            pass
        assert door.is_untouched()
    until(lambda: "the last emergency call failed: no_carrier" in site.get("/readyz")[1], "the fault")


@pytest.mark.parametrize("dates", [{}, {"not_after": PAST}], ids=["valid", "expired"])
@pytest.mark.parametrize("stale", ["reset", "silent"])
def test_an_old_connection_that_has_died_is_made_anew(site, authority, pbx, dates, stale):
    with showing(authority.issue_cert(CARRIER, **dates)) as door:
        pbx.dial("112")
        with closing(accept_second(door) if dates else door.accept()) as old:
            complete(pbx, old)
            old.send("\r\n\r\n")
            assert old.socket.recv(2) == b"\r\n"  # so the switch has read all that it will get here
            pbx.dial("112")
            assert not dates or is_refused(door)
            old.expect("INVITE")
            if stale == "reset":
                old.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                old.close()
            with closing(door.accept()) as new:
                complete(pbx, new)
                new.socket.unwrap()
    until(lambda: "emergency call failed" not in site.get("/readyz")[1], "no fault")


def test_a_call_that_outlives_the_certificate_is_still_ended(site, authority, pbx):
    with showing(authority.issue_cert(CARRIER)) as door:
        pbx.dial("112")
        with closing(door.accept()) as carrier:
            _, response = answer(pbx, carrier)
            carrier.socket.unwrap()
    with showing(authority.issue_cert(CARRIER, not_after=PAST)) as door:
        pbx.hang_up(response)
        with closing(accept_second(door)) as carrier:
            carrier.respond(carrier.expect("BYE"), 200)
            carrier.socket.unwrap()


def test_health_checks_leave_it_first_for_emergency_calls_and_last_for_others(tmp_path, authority, udp):
    spare = udp("127.0.0.13")
    second = f'{{ name = "spare", address = "udp:{spare.address}", priority = 9, health_seconds = 0 }}'
    config = CONFIG.replace("health_seconds = 0 }", f"health_seconds = 3, priority = 1 }}, {second}")
    with (
        showing(authority.issue_cert(CARRIER, not_after=PAST)) as door,
        installed(tmp_path, authority, config) as site,
    ):
        pbx = udp("127.0.0.3", switch=site.start().sip)
        with closing(accept_second(door)) as carrier:
            carrier.respond(carrier.expect("OPTIONS"), 200)
            until(lambda: "only emergency calls" in site.get("/readyz")[1], "the fault")
            pbx.dial(MOBILE)
            complete(pbx, spare)
            pbx.dial("112")
            assert is_refused(door)
            while (request := carrier.receive()).startswith("OPTIONS"):  # a check shared that handshake
                carrier.respond(request, 200)
            assert request.startswith("INVITE sip:112@")
        assert "is down" not in site.log


def test_it_needs_no_certificate_of_ours(tmp_path, authority, udp):
    with showing(authority.issue_cert(CARRIER)) as door, installed(tmp_path, authority) as site:
        (tmp_path / "switch.pem").unlink()
        pbx = udp("127.0.0.3", switch=site.start().sip)
        pbx.dial("112")
        with closing(door.accept()) as carrier:
            complete(pbx, carrier)


def test_a_certificate_that_is_refused_is_named(tmp_path, authority):
    config = CONFIG.replace("health_seconds = 0", "health_seconds = 1")
    with showing(authority.issue_cert("other.test")) as door, installed(tmp_path, authority, config) as site:
        site.start()
        assert is_refused(door)
        until(lambda: "certificate that we refuse (IP address mismatch" in site.get("/readyz")[1], "it")
        assert site.metric("softswitch_emergency_ready") == 0
