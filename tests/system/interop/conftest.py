from contextlib import ExitStack, contextmanager

import pytest
import trustme

from tests.rig.relay import running_relay
from tests.system.interop import sealed
from tests.system.interop.softphones import DOMAIN, LINES
from tests.system.live.installation import HOST, Installation
from tests.system.live.ports import free_port

CONFIG = f"""\
[sip]
listen = ["udp:{{sip}}", "tcp:{{sip}}", "tls:{HOST}:TLS_PORT"]
domain = "{DOMAIN}"

[tls]
certificate = "switch.pem"

[http]
listen = "{{http}}"

[calls]
probe_seconds = 1
"""


@contextmanager
def _running(folder, relay=None):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(folder / "switch.pem")
    media = '[media]\nrtpengine = "{}:{}"'.format(*relay.address) if relay else ""
    with Installation(folder, lines=LINES, config=CONFIG.replace("TLS_PORT", str(port)), toml=media) as site:
        site.listeners, site.relay = {"udp": site.sip, "tcp": site.sip, "tls": (HOST, port)}, relay
        yield site.start()
        assert site.metric("softswitch_sip_malformed_total") == 0
        site.stop()


@pytest.fixture(scope="package")
def network():
    sealed.move_in()


@pytest.fixture(scope="package")
def direct(network, tmp_path_factory):
    with _running(tmp_path_factory.mktemp("direct")) as site:
        yield site


@pytest.fixture(scope="package")
def anchored(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("anchored")
    with running_relay(folder) as relay, _running(folder, relay) as site:
        yield site


@pytest.fixture
def site(request):
    """Parametrise it indirectly with "anchored" for a switch with rtpengine."""
    return request.getfixturevalue(getattr(request, "param", "direct"))


@pytest.fixture
def phone(site):
    """Starts a stack and waits for it to register."""
    with ExitStack() as phones:

        def registered(stack, user, transport="udp"):
            made = phones.enter_context(stack(site, user, site.listeners[transport], transport))
            made.expect("registered")
            return made

        yield registered
