"""Which line a request says that it is from. None of this is evidence."""

from collections.abc import Iterable
from contextlib import suppress

from dialplan.numbering import NumberingPlan
from dialplan.numbers import NumberError
from switch.clock import Clock
from switch.lines.credentials import number_named
from switch.lines.directory import Directory
from switch.lines.line import Line
from switch.sip import digest
from switch.sip.grammar import SipSyntaxError
from switch.sip.headers import Address
from switch.sip.message import Request

_ASSERTED = ("p-asserted-identity", "p-preferred-identity", "remote-party-id")


class Claims:
    """A number with no area code is taken to be in `area`."""

    def __init__(self, directory: Directory, clock: Clock, numbering: NumberingPlan) -> None:
        self.numbering = numbering
        self._directory = directory
        self._clock = clock

    def by_user_name(self, request: Request) -> Line | None:
        """A device that hides its number from From still has it in Contact."""
        for address in (request.sender, *request.addresses("contact")[:1]):
            with suppress(SipSyntaxError):
                if line := self._directory.lines.get(number_named(address.uri.subscriber)):
                    return line
        return None

    def by_credentials(self, request: Request) -> Line | None:
        """Whether or not they hold."""
        for credentials in digest.digests(request, "proxy-authorization", "authorization"):
            if line := self._directory.lines.get(number_named(credentials.get("username", ""))):
                return line
        return None

    def by_any_number(self, request: Request, area: str | None = None) -> list[Line]:
        """In any spelling, and any of a trunk's."""
        asserted = [each for name in _ASSERTED for each in request.addresses(name)]
        return self._lines([*asserted, request.sender, *request.addresses("contact")[:1]], area)

    def in_contact(self, request: Request) -> list[Line]:
        return self._lines(request.addresses("contact")[:1], None)

    def as_forwarder(self, request: Request, area: str | None) -> list[Line]:
        newest = *request.addresses("diversion")[:1], *request.addresses("history-info")[-2:-1]
        return self._lines(newest, area)

    def _lines(self, addresses: Iterable[Address], area: str | None) -> list[Line]:
        found, directory = [], self._directory
        for address in addresses:
            with suppress(SipSyntaxError, NumberError):
                number = self._number(address.uri.subscriber.partition("@")[0], area)
                if line := directory.lines.get(number) or directory.line_of(number, self._clock.wall()):
                    found.append(line)
        return found

    def _number(self, user: str, area: str | None) -> str:
        try:
            return self.numbering.parse(user)
        except NumberError:
            return self.numbering.normalise(user, area)
