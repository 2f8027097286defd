"""The whole switch without its sockets: every new request is sorted here."""

from collections.abc import Callable
from functools import partial
from random import Random

from dialplan.numbers import NumberError
from rating.tariffs import Tariffs
from switch.calls import causes
from switch.calls.causes import Cause
from switch.calls.context import Context
from switch.calls.established.call import EstablishedCall
from switch.calls.established.recovery import let_go, note_clock_step, recover
from switch.calls.legs import objections
from switch.calls.legs.leg import LegTable
from switch.calls.legs.objections import ALLOW, EXTENSIONS, refusal_of
from switch.calls.lifecycle.call import Call
from switch.calls.routing.router import Router, is_emergency
from switch.calls.services.message_waiting import MessageWaiting
from switch.calls.setup.steps import Setup
from switch.carriers.pool import Carrier, CarrierPool
from switch.carriers.targets import Resolver
from switch.clock import SECOND, Clock
from switch.config.model import Config
from switch.lines.authenticator import Authenticator
from switch.lines.keepalive import KeepAlives
from switch.lines.registrar import Registrar
from switch.media.player import Players, RtpPorts
from switch.media.prompts import Prompts
from switch.media.rtpengine import RelaySocket, Rtpengine
from switch.sip.endpoint import Endpoint, drop_to_tag
from switch.sip.flow import Network
from switch.sip.grammar import SipSyntaxError
from switch.sip.message import SDP, Request
from switch.sip.parser import MalformedError
from switch.sip.uri import UnsupportedSchemeError, loosely_dialled, parse_uri
from switch.store import keys
from switch.store.ledger.calls import Ledger
from switch.store.ledger.lease import Lease
from switch.store.ledger.mailboxes import Mailboxes
from switch.store.tables.replica import Replica
from switch.tracing.tracer import Collector, Tracer

_NEED_A_DIALOG = ("BYE", "INFO", "PRACK", "UPDATE")


class Switchboard:
    def __init__(
        self,
        config: Config,
        replica: Replica,
        tariffs: Tariffs,
        prompts: Prompts,
        *,
        clock: Clock,
        network: Network,
        rtp: RtpPorts,
        relay: RelaySocket | None,
        resolver: Resolver,
        hep: Callable[[bytes], None] | None,
        ledger: Ledger,
        rng: Random,
    ) -> None:
        self.endpoint = Endpoint(clock, network, rng, self._on_request)
        self.endpoint.is_priority, self.endpoint.is_emergency = self._is_priority, self._is_emergency
        directory = replica.directory
        directory.on_moved = self.endpoint.moves.note
        self._mwi = MessageWaiting(self.endpoint, directory, config.sip.domain)
        door = config.sip.front_door
        self.endpoint.front_door = network.flow_to(*door) if door else None
        collector = Collector(hep, config.trace.hep_id, config.trace.hep_calls == "all") if hep else None
        replica.on_change = {
            keys.LINES: self._review,
            keys.MAILBOXES: self._mwi.tell_subscriber,
            keys.TRACES: self._trace,
            keys.HANG_UPS: self._hang_up,
        }
        carriers = CarrierPool(config, self.endpoint, resolver)
        rtpengine = Rtpengine(relay, clock, rng) if relay else None
        self.context = Context(
            config,
            config.country,
            clock,
            LegTable(self.endpoint, config.calls.probe_seconds * SECOND),
            directory,
            Router(config, directory, tariffs),
            carriers,
            ledger,
            Players(self.endpoint, rtp, prompts, config, rtpengine),
            rtpengine,
            Mailboxes(ledger.link, replica, ledger.node, self._mwi.tell_unasked),
            Tracer(self.endpoint, ledger.link, directory.traces, collector),
        )
        self.endpoint.carries_priority_call = self.context.legs.has_priority_leg_on
        self.authenticator = Authenticator(self.endpoint, directory, carriers, config)
        self._gone = False
        self._registrar = Registrar(self.endpoint, directory, ledger.save_binding)
        self._setup = Setup(self.context, self.authenticator, self._registrar)
        if config.sip.keepalive_seconds:
            KeepAlives(self.endpoint, directory, config.sip.keepalive_seconds * SECOND)
        self.lease = Lease(
            ledger.link, clock, ledger.node, partial(recover, self.context), partial(let_go, self.context)
        )
        self.lease.on_clock_step = partial(note_clock_step, self.context)

    @property
    def awaits_replies(self) -> bool:
        return self.endpoint.awaits_responses or bool(self.context.relay and self.context.relay.busy)

    @property
    def accepting(self) -> bool:
        return self.lease.serving

    @property
    def is_drained(self) -> bool:
        calls = self.context.live.values()
        return all(isinstance(call, EstablishedCall) and self._hands_over for call in calls)

    def reconfigure(self, config: Config) -> None:
        context = self.context
        context.config, context.country = config, config.country
        context.players.config = config
        self.authenticator.configure(config)
        context.router = Router(config, context.directory, context.router.tariffs)
        context.legs.probe_interval = config.calls.probe_seconds * SECOND
        context.carriers.configure(config)

    def drain(self) -> None:
        """From now on, only emergency calls are taken."""
        self.lease.serving = False

    def shut_down(self) -> None:
        self.drain()
        self._gone = True
        for call in list(self.context.live.values()):
            if isinstance(call, EstablishedCall) and self._hands_over:
                call.hand_over()
            else:
                call.end(causes.SHUTDOWN)
        self.lease.retire()

    @property
    def _hands_over(self) -> bool:
        return self.context.config.calls.hand_over or (self.lease.store_up and self.lease.others > 0)

    @property
    def _knows_nobody(self) -> bool:
        """Then a 403 would be untrue, and some devices never try again after one."""
        return not self.lease.store_up and not self.context.directory.lines

    def _review(self, number: str) -> None:
        self._mwi.review(number)
        self.context.forced_releases.review(number)

    def _is_emergency(self, target: str) -> bool:
        return is_emergency(self.context.country.numbering, target)

    def _is_priority(self, target: str) -> bool:
        return self._is_emergency(target) or bool(self._may_call_back(loosely_dialled(target)))

    def _trace(self, name: str) -> None:
        if name in self.context.tracer.wanted:
            calls = self.context.live
            for call in calls.values() if name.startswith("+") else [calls.get(name)]:
                if isinstance(call, Call):
                    call.charging.trace()

    def _hang_up(self, identifier: str) -> None:
        if call := self.context.live.get(identifier):
            call.end(causes.OPERATOR)

    def _on_request(self, request: Request) -> None:
        if (
            request.method == "INVITE"
            and (request.call_id, request.to_tag) not in self.context.legs.by_tag
            and self._is_emergency(request.target)
        ):
            self._on_emergency(request)
        elif request.method == "INVITE" and not request.to_tag:
            self._on_invite(request)
        elif request.method != "BYE" and (unsupported := objections.unsupported(request)):
            self.endpoint.reply(request, 420, unsupported)
        elif request.to_tag and (
            request.method not in ("REGISTER", "SUBSCRIBE", "NOTIFY")
            or (request.call_id, request.to_tag) in self.context.legs.by_tag
        ):
            self._on_dialog_request(request)
        elif not self.authenticator.is_flooding(request):
            self._on_other_request(request)

    def _on_other_request(self, request: Request) -> None:
        reply = self.endpoint.reply
        if objections.has_unknown_scheme(request):
            reply(request, 416)
        elif request.method == "REGISTER":
            self._on_register(request)
        elif request.method == "SUBSCRIBE":
            if not self._mwi.takes(request):
                reply(request, 489, [("Allow-Events", "message-summary")])
            elif line := self.authenticator.authenticate(request):
                self._mwi.subscribe(request, line)
        elif request.method == "NOTIFY" and request.has_token("event", "keep-alive"):
            reply(request, 200)  # how some adapters hold their NAT open
        elif request.method == "OPTIONS":
            headers = [ALLOW, ("Accept", SDP), ("Supported", ", ".join(EXTENSIONS))]
            reply(request, 200 if self.accepting else 503, headers)
        elif request.method in _NEED_A_DIALOG or request.to_tag:
            reply(request, 481)
        else:
            reply(request, refusal_of(request.method), [ALLOW])

    def _on_register(self, request: Request) -> None:
        if self.endpoint.shedding:
            self._shed(request, causes.OVERLOAD)
        elif self._knows_nobody:
            self._shed(request, causes.STORE_DOWN)
        elif line := self.authenticator.authenticate(request):
            if self.context.tracer.wanted:
                self.context.tracer.consider(line.number, (), [request.call_id], request)
                self.context.tracer.finish(line.number)
            self._registrar.register(request, line, self.context.country.numbering)
            if self.context.directory.mailbox_of(line):  # a device forgets its lamp when it restarts
                self._mwi.tell_unasked(line)

    def _shed(self, request: Request, cause: Cause) -> None:
        """Without state, and so without a CDR: the sender is not even known yet."""
        if cause is causes.OVERLOAD:
            self.context.overloaded_at = self.context.clock.now()
        self.context.counts[f"turned_away:{cause.end_reason}"] += 1
        wait = str(self.endpoint.rng.randint(1, 10))  # so that they do not all come back together
        self.endpoint.reply(request, 503, [cause.header, ("Retry-After", wait)])

    def _on_dialog_request(self, request: Request) -> None:
        leg = self.context.legs.by_tag.get((request.call_id, request.to_tag))
        sender = leg.sender_for(request) if leg else None
        if leg is None or sender is None:
            # While calls are changing hands, silence lets a later copy of the request find its call.
            if not self._gone and not self.lease.is_adopting:
                self.endpoint.reply(request, 481)
        elif leg.trusts(sender, request.source.host):
            leg.receive(sender, request)
        elif not leg.peer.line:
            self.endpoint.reply(request, 403)
        elif line := self.authenticator.authenticate(request):
            if line.number == leg.peer.line:
                leg.receive(sender, request)
            else:
                self.endpoint.reply(request, 403)

    def _on_invite(self, invite: Request) -> None:
        try:
            dialled = parse_uri(invite.target).subscriber
        except SipSyntaxError as error:
            status = 416 if isinstance(error, UnsupportedSchemeError) else 400
            self.endpoint.reject(MalformedError(str(error), invite, status), invite.flow)
            return
        if objection := objections.to_invite(invite):
            self.endpoint.reply(invite, *objection)
        elif not objections.accepts_sdp(invite) and not self._is_callback(invite, dialled):
            self.endpoint.reply(invite, 406, [("Accept", SDP)])
        elif (refusal := self._why_not_now()) and (self._gone or not self._is_callback(invite, dialled)):
            self._shed(invite, refusal)
        elif not self.authenticator.is_flooding(invite):
            self._setup.start(invite, dialled, emergency=False)

    def _on_emergency(self, invite: Request) -> None:
        if self._gone:
            self._shed(invite, causes.SHUTDOWN)
        elif self._knows_nobody and not self.authenticator.needs_no_password(invite):
            self._shed(invite, causes.STORE_DOWN)  # so that the edge proxy asks another node
        else:
            if invite.to_tag:  # of a dialog that is no more
                drop_to_tag(invite)
            self.authenticator.is_flooding(invite)  # counted, and no more
            self._setup.start(invite, loosely_dialled(invite.target), emergency=True)

    def _is_callback(self, invite: Request, dialled: str) -> bool:
        carrier = self.authenticator.sources.sender_of(invite)
        return isinstance(carrier, Carrier) and carrier.name in self._may_call_back(dialled)

    def _may_call_back(self, dialled: str) -> set[str]:
        try:
            number = self.context.country.numbering.parse(dialled)
            return self.context.directory.callers_back(number, self.context.clock.wall())
        except NumberError:
            return set()

    def _why_not_now(self) -> Cause | None:
        if self.endpoint.shedding:
            return causes.OVERLOAD
        if not self.accepting:
            return causes.SHUTDOWN
        if self._knows_nobody:
            return causes.STORE_DOWN
        if not self.lease.can_rate:
            return causes.NO_TARIFF
        return causes.STORE_DOWN if self.context.ledger.link.is_full else None
