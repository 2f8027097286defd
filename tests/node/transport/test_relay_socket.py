"""A real switch whose rtpengine stops and comes back."""

import re
import signal

from tests.node.transport.peers import answer, complete
from tests.rig.relay import running_relay
from tests.system.live.installation import TRUNK_HOST, Installation
from tests.system.live.waiting import until

LINES = "number,source,plan\n+3617071000,{trunk},digitel-1500\n"
NUMBER = "+36301234567"


def audio_host(message):
    return re.search(r"c=IN IP4 (\S+)", message)[1]


def test_calls_go_direct_while_the_relay_is_away_and_the_metrics_say_so(tmp_path, udp):
    with running_relay(tmp_path) as relay:
        toml = '[media]\nrtpengine = "{}:{}"'.format(*relay.address)
        with Installation(tmp_path, lines=LINES, toml=toml) as site:
            pbx, carrier = udp(*site.trunk, site.sip), udp(*site.carrier, site.sip)
            site.start()

            def metrics():
                names = ("up", "sessions", "fallbacks_total")
                return [site.metric(f"softswitch_relay_{name}") for name in names]

            pbx.dial(NUMBER)
            invite, response = answer(pbx, carrier)
            assert audio_host(invite) == audio_host(response) == "127.0.0.1"
            assert metrics() == [1, 1, 0]

            relay.process.send_signal(signal.SIGSTOP)
            pbx.hang_up(response)
            carrier.respond(carrier.expect("BYE"), 200)
            until(lambda: metrics() == [0, 0, 0], "the relay to be missed")
            pbx.dial(NUMBER)
            assert audio_host(complete(pbx, carrier)[0]) == TRUNK_HOST
            assert metrics() == [0, 0, 1]

            relay.process.send_signal(signal.SIGCONT)
            until(lambda: metrics() == [1, 0, 1] and not relay.calls(), "the relay to be back, and empty")
            pbx.dial(NUMBER)
            assert audio_host(complete(pbx, carrier)[0]) == "127.0.0.1"

            # Its port is now closed, and the switch first learns that in the middle of a call's setup.
            relay.process.kill()
            relay.process.wait()
            pbx.dial(NUMBER)
            assert audio_host(complete(pbx, carrier)[0]) == TRUNK_HOST
            assert metrics() == [0, 0, 2]
            site.stop()
