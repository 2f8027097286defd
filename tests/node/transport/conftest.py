import socket
import ssl
from contextlib import ExitStack, closing

import pytest
import trustme

from tests.node.transport import layout
from tests.node.transport.name_server import NameServer
from tests.node.transport.peers import DOMAIN, Peer, bound
from tests.system.live.installation import Installation


@pytest.fixture(scope="package")
def authority():
    return trustme.CA()


@pytest.fixture(scope="package")
def running_site(tmp_path_factory, authority):
    folder = tmp_path_factory.mktemp("transport")
    certificate = authority.issue_cert(DOMAIN)
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate.cert_chain_pems[0].write_to_path(folder / "switch.pem")
    certificate.private_key_pem.write_to_path(folder / "switch.key")
    with (
        closing(NameServer(layout.RECORDS)) as names,
        Installation(folder, lines=layout.LINES, config=layout.config(names.address)) as site,
    ):
        yield site.start()
        site.stop()


@pytest.fixture
def site(running_site):
    yield running_site
    assert running_site.metric("softswitch_internal_errors_total") == 0


@pytest.fixture
def kept():
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:
        yield lambda made: stack.enter_context(closing(made))


@pytest.fixture
def udp(kept):
    def peer(host, port=0, switch=(layout.SWITCH, layout.PORT)):
        return kept(Peer(bound(host, port, socket.SOCK_DGRAM), "udp", switch))

    return peer


@pytest.fixture
def connect(site, kept, authority):
    def peer(transport, host="127.0.0.4", switch=layout.SWITCH):
        made = bound(host)
        made.connect((switch, layout.TLS_PORT if transport == "tls" else layout.PORT))
        if transport == "tls":
            context = ssl.create_default_context()
            authority.configure_trust(context)
            made = context.wrap_socket(made, server_hostname=DOMAIN)
        return kept(Peer(made, transport))

    return peer


@pytest.fixture
def pbx(site, udp):
    return udp(layout.PBX)


@pytest.fixture
def spare(udp):
    return udp("127.0.0.13", layout.FAR_PORT)
