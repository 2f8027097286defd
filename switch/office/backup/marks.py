"""The country and currency of a backup. It is restored into no others."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from countries.country import Country
from switch.office.backup import scope
from switch.office.backup.file import Record
from switch.store import keys
from switch.store.country_mark import Mark, OtherCountryError

_NAME = scope.name_of(keys.COUNTRY)
# What has numbers or money in it.
_DATA = frozenset({"blocked", *scope.TOTALS, *(kind for kinds in scope.TOGETHER.values() for kind in kinds)})


def mark_records(client: Any, country: Country) -> Iterator[Record]:
    """`country` is the store's. One with no line yet may have CDRs, and no mark or an outdated one."""
    if client.exists(keys.COUNTRY) or _mark_of(country) != Mark.load(""):
        yield ["string", _NAME, str(_mark_of(country))]


class MarkCheck:
    """Of a backup's records, as they are read."""

    def __init__(self, country: Country, path: Path) -> None:
        self._asked, self._path = _mark_of(country), path
        self._is_marked = self._has_data = False

    def see(self, record: Record) -> None:
        if record[:2] == ["string", _NAME]:
            self._is_marked = True
            self._compare(Mark.load(record[2]))
        elif record[0] == "cdrs" or record[:2] == ["entries", scope.name_of(keys.CDR_STREAM)]:
            self._has_data = True
        elif record[0] == "hash":
            self._has_data |= scope.kind_of(record[1]) in _DATA

    def missing(self) -> Iterator[Record]:
        """After the last record: the mark of data from before there were marks."""
        if self._has_data and not self._is_marked:
            self._compare(Mark.load(""))
            yield ["string", _NAME, str(self._asked)]

    def _compare(self, found: Mark | None) -> None:
        asked = self._asked
        if found and found != asked:
            raise OtherCountryError(
                f"the data of {self._path} is in {found.country} and {found.currency}, but the config names "
                f"the country {asked.country} and the currency {asked.currency}; nothing was restored. "
                f'Set network.country = "{found.country}" and network.currency = "{found.currency}", '
                "and restore again"
            )


def _mark_of(country: Country) -> Mark:
    return Mark(country.code, country.currency.code)
