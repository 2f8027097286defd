"""A call's audio: direct or through the relay, and the ringing tone where the device would play none."""

from switch.calls.context import Context
from switch.calls.legs.callee import Invitation
from switch.calls.legs.caller import CallerLeg
from switch.calls.routing.identity import Caller
from switch.lines.line import Line
from switch.media.anchor import AnchoredPath, End
from switch.media.path import MediaPath
from switch.media.player import Player
from switch.sip.message import Body
from switch.sip.nat import came_through_nat
from switch.sip.sdp import secure_profile
from switch.sip.streams import hosts_in


class CallAudio:
    def __init__(self, context: Context, leg: CallerLeg, origin: Line | None) -> None:
        self._context = context
        self._leg = leg
        self._origin = origin
        self._relayed_as: str | None = None
        self._serial = 0
        self._ringing: Player | None = None

    def path_to(
        self, invitation: Invitation, shown: Caller, call: str, *, plain: bool, private: bool
    ) -> MediaPath:
        """`plain` is for a callee who has refused the encryption that the caller asks for.

        A `private` caller has withheld its number, and its address must not reach the callee either.
        """
        path = self._path_to(invitation, shown, call, plain, private)
        if plain:
            path.callers_profile = secure_profile(self._leg.offer)
        return path

    def _path_to(
        self, invitation: Invitation, shown: Caller, call: str, plain: bool, private: bool
    ) -> MediaPath:
        hidden = (shown.number, shown.account) if shown.withheld else None
        relay, invite = self._context.relay, self._leg.invite
        if relay is None:
            return MediaPath(hidden)
        caller = End(
            invite.source.host, came_through_nat(invite) or self._context.is_behind_nat(self._origin)
        )
        callee = End(invitation.peer.host or invitation.flow.host, invitation.behind_nat)
        needed = caller.behind_nat or callee.behind_nat or (":" in caller.host) != (":" in callee.host)
        if not (needed or plain or shown.withheld or self._context.config.media.anchor == "always"):
            return MediaPath(hidden)
        private = private and not self._names_carriers_gateway()
        if not relay.up and not private:
            relay.counts["fallbacks"] += 1
            return MediaPath(hidden)
        self._relayed_as, self._serial = call, self._serial + 1
        relay.sessions[call] = lambda: None  # nothing can be done for a call until it is answered
        return AnchoredPath(hidden, relay, call, self._serial, caller, callee, private=private)

    def _names_carriers_gateway(self) -> bool:
        """Then the address says nothing of who is calling."""
        offer, owns_host = self._leg.offer, self._leg.peer.owns_host
        return owns_host is not None and offer is not None and all(map(owns_host, hosts_in(offer)))

    def ringing_tone(self) -> Body | None:
        """A device that has had early media keeps listening to it, though that callee has gone."""
        leg = self._leg
        if (
            self._ringing is None
            and leg.offer
            and leg.negotiation.ours
            and "SAVP" not in secure_profile(leg.offer)
        ):
            self._ringing = self._context.players.open(leg.invite, leg.offer)
            if self._ringing:
                self._ringing.loop(["tone:ringing"])
        return self._ringing.sdp if self._ringing else None

    def stop_ringing(self) -> None:
        if self._ringing:
            self._ringing.close()
            self._ringing = None

    def hand_over(self, media: MediaPath) -> None:
        """The answered call sees to its own relay session. One of an earlier callee goes now."""
        if not media.is_anchored:
            self.close()

    def close(self) -> None:
        self.stop_ringing()
        if self._relayed_as and self._context.relay:
            self._context.relay.delete(self._relayed_as)
