"""The only carrier speaks TLS, and something is wrong with its certificate, or with our clock."""

import ssl
from contextlib import closing
from datetime import UTC, datetime

import pytest
import trustme

from tests.live.installation import Installation
from tests.live.ports import free_port
from tests.live.waiting import until
from tests.transport.peers import DOMAIN, Door, answer, complete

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


@pytest.fixture(scope="module")
def running_site(tmp_path_factory, authority):
    folder = tmp_path_factory.mktemp("dates")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert(DOMAIN).private_key_and_cert_chain_pem.write_to_path(folder / "switch.pem")
    with Installation(folder, lines=LINES, config=CONFIG) as site:
        yield site.start()
        site.stop()


@pytest.fixture
def pbx(site, udp):
    return udp("127.0.0.3", switch=site.sip)


def showing(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.configure_cert(context)
    return closing(Door(*ADDRESS, context))


def is_refused(door):
    try:
        door.accept().close()
    except OSError as error:
        return not isinstance(error, TimeoutError)
    return False


def accept_at_last(door):
    """The switch may first have to learn what is wrong with the certificate."""
    try:
        return door.accept()
    except OSError:
        return door.accept()


@pytest.mark.parametrize("dates", [{"not_after": PAST}, {"not_before": FUTURE}], ids=["expired", "early"])
def test_only_emergency_calls_go_to_a_certificate_that_is_out_of_date(site, authority, pbx, udp, dates):
    with showing(authority.issue_cert(CARRIER, **dates)) as door:
        pbx.dial("112")
        carrier = accept_at_last(door)
        invite, response = answer(pbx, carrier)
        assert invite.startswith("INVITE sip:112@")
        until(lambda: "secure has a certificate that is out of date" in site.get("/readyz")[1], "the fault")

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
