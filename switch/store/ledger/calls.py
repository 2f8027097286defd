"""What calls write to the store. Each step is one atomic script, and safe to repeat."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from msgspec import Struct

from countries.currency import Percent
from feature_codes.commands import Setting
from switch.clock import Clock
from switch.lines.directory import Binding
from switch.lines.numbers import Callback
from switch.store import codec, keys
from switch.store.cdr.record import Cdr, timestamp
from switch.store.ledger.amounts import dump_amount
from switch.store.link.scripts import Operation, StoreLink

NO_LIMIT = -1
CREDIT = "credit"
ABROAD = "abroad"


class Claim(NamedTuple):
    """A place in a set of bounded size, held under an attempt's id. Counts are the sizes of these sets."""

    role: str
    key: str
    limit: int

    @classmethod
    def channel(cls, role: str, line: str, limit: int) -> "Claim":
        return cls(role, f"channels:{line}", limit)

    @classmethod
    def carrier(cls, role: str, name: str, limit: int) -> "Claim":
        return cls(role, f"channels:carrier:{name}", limit)

    @classmethod
    def credit(cls, line: str, month: str, limit: Decimal) -> "Claim":
        return cls(CREDIT, f"{month}:{line}", stored_limit(limit))

    @classmethod
    def international(cls, line: str, limit: int) -> "Claim":
        return cls(ABROAD, f"international:{line}", limit)

    @classmethod
    def forwarding(cls, line: str, limit: int) -> "Claim":
        return cls("payer", f"forwards:{line}", limit)


class Terms(Struct, frozen=True, gc=False, omit_defaults=True):
    """What the scripts need to price an answered attempt."""

    month: str
    line: str
    limit: int
    allowance: int  # seconds a month, if they cover this call
    vat: Percent
    # As `split_meter` gives them.
    meter: tuple[int, ...]
    rests: tuple[int, ...] = ()
    decimals: int = 2

    @property
    def need_metering(self) -> bool:
        return self.limit != NO_LIMIT or self.allowance > 0


class Outcome(Struct, frozen=True):
    cdr: Cdr
    units: int


def stored_limit(limit: Decimal | None) -> int:
    """In hundredths."""
    return NO_LIMIT if limit is None else int(limit * 100)


def _dump_terms(terms: Terms | None) -> str:
    return codec.dump(terms) if terms else ""


def _dump_outcome(outcome: Outcome | None) -> str:
    if outcome is None:
        return ""
    charge = outcome.cdr["charge"]
    hundredths = int(charge.replace(".", "")) if charge[-3:-2] == "." else dump_amount(Decimal(charge))
    return codec.dump([hundredths, outcome.units, *chain.from_iterable(outcome.cdr.items())])


def _flat(claims: Iterable[Claim]) -> list[str | int]:
    return [part for claim in claims for part in (claim.role, claim.key, claim.limit)]


class Ledger:
    def __init__(self, link: StoreLink, clock: Clock, node: str) -> None:
        self.node = node
        self.link = link
        # With the charge in ten-thousandths.
        self.on_settled: Callable[[Cdr, int], None] = lambda cdr, charge: None
        self._clock = clock

    def admit(
        self,
        attempt: str,
        record: str,
        claims: Sequence[Claim],
        done: Callable[[Claim | None], None],
        failed: Callable[[], None],
    ) -> None:
        arguments = (self.node, attempt, self._clock.wall(), record, *_flat(claims))
        self.link.submit(
            Operation("admit", arguments, lambda full: done(claims[full - 1] if full else None), failed)
        )

    def enter(self, attempt: str, record: str, claims: Sequence[Claim]) -> None:
        unlimited = (claim._replace(limit=NO_LIMIT) for claim in claims)
        self.link.submit(
            Operation("admit", (self.node, attempt, self._clock.wall(), record, *_flat(unlimited)))
        )

    def has_caller(self, line: str, number: str, then: Callable[[bool], None]) -> None:
        """Whether a call that shows this number is ringing the line, or talking to it."""
        self.link.submit(
            Operation("caller", (line, number), lambda found: then(bool(found)), lambda: then(False))
        )

    def release(self, attempt: str, role: str) -> None:
        self.link.submit(Operation("release", (self.node, attempt, role)))

    def answer(self, attempt: str, record: str, dialogs: str, metered: Terms | None) -> None:
        at = timestamp(self._clock.wall()) if metered else ""
        self.link.submit(Operation("answer", (self.node, attempt, record, dialogs, _dump_terms(metered), at)))

    def save(self, attempt: str, state: str) -> None:
        self.link.submit(Operation("save", (self.node, attempt, state)))

    def meter(
        self, attempt: str, terms: Terms, units: int, enforce: bool, then: Callable[[bool], None]
    ) -> None:
        """With the store unavailable the call goes on, and a later unit or the settlement catches up."""
        at = timestamp(self._clock.wall())
        arguments = (self.node, attempt, _dump_terms(terms), units, at, int(enforce))
        self.link.submit(
            Operation("meter", arguments, lambda permitted: then(bool(permitted)), lambda: then(True))
        )

    def settle(self, outcome: Outcome, terms: Terms | None, if_cut: Outcome | None = None) -> None:
        """`if_cut` is for a call that ended while the store was still deciding on its last unit."""

        def done(charge: int | None) -> None:
            if charge is not None:
                self.on_settled(cdr, charge)

        cdr = outcome.cdr
        arguments = (self.node, cdr["id"], self._clock.wall(), cdr["ended_at"], _dump_terms(terms))
        self.link.submit(
            Operation("settle", (*arguments, _dump_outcome(outcome), _dump_outcome(if_cut)), done)
        )

    def report(self, identifier: str, kind: str, line: str, **details: str) -> None:
        """Adds an event to the stream."""
        now = self._clock.wall()
        fields = {"type": kind, "line": line, "at": timestamp(now), **details}
        self.link.submit(Operation("event", (now, f"{kind}:{identifier}", *chain(*fields.items()))))

    def change_setting(
        self, line: str, command: Setting, done: Callable[[], None], failed: Callable[[], None]
    ) -> None:
        self.link.submit(Operation("setting", (line, *codec.dump_setting(command)), lambda _: done(), failed))

    def save_binding(self, line: str, binding: Binding | None) -> None:
        # Not worth queueing through an outage: the device registers again by itself.
        stored = codec.dump_binding(binding) if binding else ""
        self.link.submit(Operation("row", (self.node, keys.BINDINGS, line, stored), failed=lambda: None))

    def save_callback(self, line: str, callback: Callback) -> None:
        self.link.submit(Operation("row", (self.node, keys.CALLBACKS, line, codec.dump(callback))))
