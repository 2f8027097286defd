"""Reading on past a message with no clear length, for a connection that must not be closed."""

import pytest

from switch.sip.framing import PING, Framer

HEAD = b"INVITE sip:1@a SIP/2.0\r\nl: 3\r\nContent-Length: 900\r\n\r\n"
BYE = b"BYE sip:a SIP/2.0\r\nl: 0\r\n\r\n"
OK = b"SIP/2.0 200 OK\r\nl: 2\r\n\r\nab"


def goes_on(head):
    return True


@pytest.mark.parametrize(
    "body", [b"", b"v=0\r\ns=INFO x\r\n", b"no line break", b"x" * 9000 + b"\n"], ids=len
)
@pytest.mark.parametrize(
    "following", [[BYE, OK], [OK, BYE], [PING, BYE]], ids=["request", "response", "ping"]
)
@pytest.mark.parametrize("step", [1, 100_000])
def test_the_next_message_is_found_whatever_the_body(body, following, step):
    framer, stream = Framer(), HEAD + body + b"".join(following)
    frames = [
        frame for at in range(0, len(stream), step) for frame in framer.feed(stream[at : at + step], goes_on)
    ]
    assert frames == [HEAD, *following]


def test_the_rest_of_a_body_is_no_unfinished_message():
    """Or the connection would be closed for it later."""
    framer = Framer()
    assert list(framer.feed(HEAD + b"no line break", goes_on)) == [HEAD]
    assert not framer.unfinished
