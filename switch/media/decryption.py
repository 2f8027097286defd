"""The relay between a caller who offers only SRTP and the switch's own player, which has none."""

from collections.abc import Callable

from switch.media.anchor import AnchoredPath, End
from switch.media.path import Side
from switch.media.rtpengine import Rtpengine
from switch.sip.message import Body
from switch.sip.sdp import same_media, secure_profile


class Decryption:
    def __init__(self, relay: Rtpengine, session: str, offer: Body, caller_host: str, own_host: str) -> None:
        self.answer: Body | None = None
        self._relay = relay
        self._session = session
        self._offer = offer
        self._path = AnchoredPath(None, relay, session, 0, End(caller_host, True), End(own_host, False))
        self._path.callers_profile = secure_profile(offer)

    def start(self, take: Callable[[Body], Body], done: Callable[[bool], None]) -> None:
        """`take` answers the relay's plain offer. `done` learns whether the relay has played its part."""

        def offered(plain: Body | None) -> None:
            if plain is None or self._path.is_direct:
                answered(None)
            else:
                self._path.answer(Side.CALLEE, take(plain), answered, None)

        def answered(answer: Body | None) -> None:
            if answer is None or self._path.is_direct:
                self.close()
            else:
                self.answer = answer
            done(self.answer is not None)

        self._path.offer(Side.CALLER, self._offer, offered, None)

    def covers(self, offer: Body) -> bool:
        """A refresh can be answered as before. Any other offer is refused, and the session goes on."""
        return same_media(offer, self._offer)

    def close(self) -> None:
        self._path.close()
        self._relay.delete(self._session)
