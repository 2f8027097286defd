"""The switchboard's live state, read at each scrape so that it cannot drift. Nothing here walks a table."""

from collections.abc import Iterable, Iterator

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from switch.calls import causes
from switch.calls.switchboard import Switchboard
from switch.node.monitoring.families import counter, gauge

_TURNED_AWAY = [
    cause.end_reason for cause in (causes.OVERLOAD, causes.SHUTDOWN, causes.STORE_DOWN, causes.NO_TARIFF)
]


class BoardMetrics(Collector):
    def __init__(self, board: Switchboard) -> None:
        self._board = board
        self._context = board.context

    def collect(self) -> Iterator[Metric]:
        yield from self._state()
        yield from self._signalling()
        yield from self._carriers()
        if relay := self._context.relay:
            yield gauge("relay_up", "Whether rtpengine responds.", relay.up)
            yield gauge("relay_sessions", "Calls anchored in rtpengine.", len(relay.sessions))
            text = "Calls whose media went direct because rtpengine failed."
            yield counter("relay_fallbacks", text, relay.counts["fallbacks"])

    def _state(self) -> Iterator[Metric]:
        context, directory = self._context, self._context.directory
        country = context.country
        info = {(country.code, country.currency.code, country.zone.key): 1}
        text = "Always 1. Its labels say what is in force."
        yield gauge("country_info", text, info, "country", "currency", "timezone")
        yield gauge("live_calls", "Calls in progress, ringing ones included.", len(context.live))
        yield gauge("timers", "Timers still to fire. Zero on an idle switch.", context.clock.pending)
        yield gauge("lines", "Lines and trunks.", len(directory.lines))
        yield gauge("registrations", "Lines that are registered.", directory.registered(context.clock.wall()))
        yield gauge("store_up", "Whether the store takes writes.", self._board.lease.store_up)
        yield counter(
            "emergency_failures", "Emergency calls that failed.", context.counts["emergency_failures"]
        )
        reloads = self._counted("reloads", ("ok", "failed"))
        yield counter("reloads", "Reloads of the configuration by SIGHUP.", reloads, "result")

    def _signalling(self) -> Iterator[Metric]:
        endpoint = self._board.endpoint
        yield gauge("dialogs", "SIP dialogs, early ones included.", len(self._context.legs.by_tag))
        yield gauge("transactions", "SIP transactions.", len(endpoint.clients) + len(endpoint.servers))
        for name, text in (
            ("received", "SIP messages received."),
            ("malformed", "SIP messages refused or dropped as malformed."),
            ("stray", "SIP responses that matched no transaction."),
            ("retransmitted", "SIP retransmissions sent."),
        ):
            yield counter(f"sip_{name}", text, endpoint.counts[name])
        yield counter("logins", "Digest authentications.", self._board.authenticator.counts, "result")
        turned_away = self._counted("turned_away", _TURNED_AWAY)
        yield counter("turned_away", "INVITEs and REGISTERs shed with 503 and no CDR.", turned_away, "reason")

    def _carriers(self) -> Iterator[Metric]:
        up = {carrier.name: carrier.up for carrier in self._context.carriers.carriers}
        yield gauge("carrier_up", "Whether any of the carrier's addresses responds.", up, "carrier")
        failures = self._counted("carrier_failures", up)
        yield counter(
            "carrier_failures", "Tries that met a timeout, an error or the cap.", failures, "carrier"
        )

    def _counted(self, kind: str, names: Iterable[str]) -> dict[str, int]:
        return {name: self._context.counts[f"{kind}:{name}"] for name in names}
