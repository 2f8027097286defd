"""The lines, their settings and registrations, and the ported numbers: in memory, so a call never waits."""

from bisect import bisect_right, insort
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from dialplan.porting import PortedNumbers
from feature_codes.commands import Setting
from feature_codes.settings import LineSettings
from switch.clock import SECOND, to_wall
from switch.lines.line import Line
from switch.lines.numbers import Callback, ChangedNumber, HostedGreen, VoiceMessage
from switch.sip.flow import Flow

_NOTHING_SET = LineSettings()
LONGEST_BINDING_SECONDS = 3600
_LONGEST_CALLBACK = 24 * 3600 * SECOND  # a longer one was granted by a wrong clock


class Binding(NamedTuple):
    """Where a line has registered. A line is one port of one device, so it has at most one."""

    contact: str
    flow: Flow
    expires: int  # wall clock
    call_id: str
    cseq: int
    path: tuple[str, ...] = ()
    behind_nat: bool = False
    source: tuple[str, int] | None = None  # the device's address, if `flow` leads to the edge proxy
    password_id: str = ""  # of the password that made it; empty if an earlier release did

    @property
    def address(self) -> tuple[str, int]:
        return self.source or (self.flow.host, self.flow.port)

    def is_same_device(self, earlier: "Binding") -> bool:
        """Some devices put their new address in Contact, but keep their Call-ID."""
        same = self.contact == earlier.contact or self.call_id == earlier.call_id
        return same and earlier.password_id in ("", self.password_id) and not (self.source or earlier.source)

    def is_good_for(self, line: Line) -> bool:
        return self.password_id in ("", line.password_id)


class Directory:
    def __init__(
        self,
        *,
        lines: Mapping[str, Line],
        settings: Mapping[str, LineSettings],
        numbers: Mapping[str, HostedGreen | ChangedNumber],
        callbacks: Mapping[str, Callback],
        mailboxes: Mapping[str, Sequence[VoiceMessage]],
        blocked: Mapping[str, str],
        traces: Mapping[str, str],
        ported: PortedNumbers,
    ) -> None:
        self.lines = lines
        self.numbers = numbers
        self.blocked = blocked
        self.traces = traces
        self.ported = ported
        self.bindings: dict[str, Binding] = {}
        self.stored_bindings: Mapping[str, Binding] = self.bindings  # a command reads the store's instead
        self.behind_nat: dict[str, None] = {}  # the bindings that are ours to keep open
        self.rebound: dict[str, None] = {}  # those that have changed since the line cache took them
        # Written here, and not yet read back from the store.
        self.own_settings: dict[str, LineSettings] = {}
        self.own_callbacks: dict[str, Callback] = {}
        self.on_moved: Callable[[Flow, Flow], None] = lambda old, new: None
        self._lapsing: dict[int, int] = {}  # how many bindings last until each second
        self._settings = settings
        self._callbacks = callbacks
        self._mailboxes = mailboxes
        self._trunks: dict[str, Line] = {}
        self._range_starts: dict[int, list[str]] = {}  # by length: only then is text in numeric order
        self._by_host: dict[str, dict[str, Line]] = {}

    def index_trunk(self, number: str, line: Line | None) -> None:
        """None for an ordinary line."""
        if old := self._trunks.pop(number, None):
            if old.range_end:
                starts = self._range_starts[len(number)]
                del starts[bisect_right(starts, number) - 1]
            if old.source:
                del self._by_host[old.source.host][number]
        if line:
            self._trunks[number] = line
            if line.range_end:
                insort(self._range_starts.setdefault(len(number), []), number)
            if line.source:
                self._by_host.setdefault(line.source.host, {})[number] = line

    def bind(self, number: str, binding: Binding | None) -> None:
        self.rebound[number] = None
        if old := self.bindings.get(number):
            self._count_lapse(old, -1)
            if binding and binding.flow != old.flow and binding.is_same_device(old):
                self.on_moved(old.flow, binding.flow)
        if binding:
            self._count_lapse(binding, 1)
            self.bindings[number] = binding
        else:
            self.bindings.pop(number, None)
        if binding and binding.behind_nat and not binding.path:
            self.behind_nat[number] = None
        else:
            self.behind_nat.pop(number, None)

    def registered(self, wall: int) -> int:
        """How many bindings are in force, to the second. It walks no table, so any thread may ask."""
        now = wall // SECOND
        seconds = range(now + 1, now + 2 * LONGEST_BINDING_SECONDS)  # another node's clock may be ahead
        return sum(filter(None, map(self._lapsing.get, seconds)))

    def _count_lapse(self, binding: Binding, change: int) -> None:
        second = -(-binding.expires // SECOND)
        if count := self._lapsing.get(second, 0) + change:
            self._lapsing[second] = count
        else:
            del self._lapsing[second]

    def line_of(self, number: str, wall: int) -> Line | None:
        """The line in service with this number, or the trunk whose range holds it."""
        line = self.holder_of(number)
        return line if line and line.in_service(wall) else None

    def holder_of(self, number: str) -> Line | None:
        """Whether or not it is in service."""
        line = self.lines.get(number)
        if line is None and (starts := self._range_starts.get(len(number))):
            # Below them all this is the last, which does not hold it either.
            line = self._trunks[starts[bisect_right(starts, number) - 1]]
        return line if line and line.holds(number) else None

    def entry_of(self, number: str, wall: int) -> HostedGreen | ChangedNumber | None:
        entry = self.numbers.get(number)
        return None if isinstance(entry, ChangedNumber) and entry.until <= wall else entry

    def is_ours(self, number: str, at: datetime) -> bool:
        wall = to_wall(at)
        return bool(self.line_of(number, wall) or self.entry_of(number, wall))

    def may_call_back(self, number: str, wall: int) -> set[str]:
        """The carriers that have had an emergency call from this line lately."""
        known = (self.own_callbacks.get(number), self._callbacks.get(number))
        valid = (each for each in known if each and wall < each.until < wall + _LONGEST_CALLBACK)
        return {carrier for each in valid for carrier in each.carriers}

    def callers_back(self, number: str, wall: int) -> set[str]:
        """As `may_call_back`, by any number of the line. A green one is not its own: somebody pays for it."""
        line = None if isinstance(self.numbers.get(number), HostedGreen) else self.holder_of(number)
        return self.may_call_back(line.number, wall) if line else set()

    def trunks_at(self, host: str) -> list[Line]:
        return list(self._by_host.get(host, {}).values())

    def settings_of(self, line: Line) -> LineSettings:
        return self.own_settings.get(line.number) or self._settings.get(line.number, _NOTHING_SET)

    def note_setting(self, line: Line, command: Setting) -> None:
        """The store has taken it, and the next call must not depend on how soon it is read back."""
        if (settings := self.settings_of(line).after(command)) != self.settings_of(line):
            self.own_settings[line.number] = settings

    def mailbox_of(self, line: Line) -> Sequence[VoiceMessage]:
        return self._mailboxes.get(line.number, ())

    def binding_of(self, line: Line, wall: int) -> Binding | None:
        binding = self.last_binding(line.number, wall)
        return binding if binding and binding.is_good_for(line) else None

    def last_binding(self, number: str, wall: int) -> Binding | None:
        """Even one that a new password has ended."""
        binding = self.stored_bindings.get(number)
        return binding if binding and binding.expires > wall else None

    def known_address(self, line: Line | None) -> tuple[str, int] | None:
        """Where the line last registered, however long ago."""
        binding = self.bindings.get(line.number) if line else None
        return binding.address if binding else None
