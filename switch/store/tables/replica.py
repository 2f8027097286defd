"""The store's tables as a directory: copied into memory for a switch, or read as needed for a command."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeVar

from dialplan.porting import PortedNumbers
from switch.lines.directory import Binding, Directory
from switch.store import codec, keys

log = logging.getLogger(__name__)

_Value = TypeVar("_Value")
_DECODED = 20_000


class Decoded(Mapping[str, _Value]):
    """Rows stay text until they are used: that loads quickly, and costs the garbage collector nothing."""

    def __init__(self, rows: Mapping[str, str], decode: Callable[[str], _Value]) -> None:
        self._rows = rows
        self._decode = lru_cache(_DECODED)(decode)

    def __getitem__(self, key: str) -> _Value:
        return self._decode(self._rows[key])

    def get(self, key: str, default: Any = None) -> Any:
        text = self._rows.get(key)
        return default if text is None else self._decode(text)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


class Replica:
    def __init__(self, realm: str = "") -> None:
        self._rows: dict[str, dict[str, str]] = {table: {} for table in keys.MIRRORED}
        self._realm = realm
        self.on_change: dict[str, Callable[[str], None]] = {}  # by table; told each key
        self.directory = _directory(self._rows, PortedNumbers())
        # What has changed since the line cache took it, in the tables that it keeps.
        self.unsaved: dict[str, dict[str, str | None]] = {}
        # Lines that the store has lost, as they were. Here they are suspended: emergency calls only.
        self.missing: dict[str, str] = {}
        self.outdated: set[str] = set()  # lines whose last change the store has lost; we keep ours
        self.damaged: set[str] = set()  # those that cannot be read there
        self.other_realm: dict[str, int | None] = {}  # lines hashed for another domain, and when they end

    def apply(self, table: str, rows: Iterable[tuple[str, str | None]]) -> None:
        """None removes a row. No command removes a line, so one that goes is missing."""
        directory, kept, unsaved = self.directory, self._rows[table], self.unsaved.get(table)
        for key, text in rows:
            if table == keys.BINDINGS:
                directory.bind(key, _binding(text))
            elif table == keys.LINES:
                self._take_line(key, text)
            else:
                if unsaved is not None and kept.get(key) != text:
                    unsaved[key] = text
                _put(kept, key, text)
                if table == keys.SETTINGS:
                    directory.own_settings.pop(key, None)
                elif table in self.on_change:
                    self.on_change[table](key)

    def reload(self, table: str, rows: Mapping[str, str | None], lines_since: int) -> None:
        """As `apply`, for a page of a whole table: the store may have gone back in time since the last."""
        if table == keys.BINDINGS:
            self._merge_bindings(rows)
        elif table == keys.REVISIONS:
            ours = self._rows[table]
            older = {key for key in rows if is_older(rows[key], ours.get(key), lines_since)}
            self.outdated.difference_update(rows)
            self.outdated.update(older)
            self.apply(table, (row for row in rows.items() if row[0] not in older))
        elif table == keys.LINES and self.outdated:
            kept = {key for key, text in rows.items() if text and key in self.outdated}
            self.apply(table, (row for row in rows.items() if row[0] not in kept))
        else:
            self.apply(table, rows.items())

    def port(self, shards: Mapping[str, str | None], *, whole: bool) -> None:
        before = self._rows[keys.PORTED]
        merged = shards if whole else {**before, **shards}
        after = self._rows[keys.PORTED] = {name: text for name, text in merged.items() if text}
        self.directory.ported.update(after, whole=True)
        if (unsaved := self.unsaved.get(keys.PORTED)) is not None:
            changed = (name for name in {*before, *after} if before.get(name) != after.get(name))
            unsaved.update((name, after.get(name)) for name in changed)

    def _merge_bindings(self, rows: Mapping[str, str | None]) -> None:
        """Of ours and the store's, the one that lasts longer is the newer."""
        for number, text in rows.items():
            stored, ours = _binding(text), self.directory.bindings.get(number)
            if stored and (ours is None or ours.expires < stored.expires):
                self.directory.bind(number, stored)

    def forget_revisions(self) -> None:
        self.apply(keys.REVISIONS, [(number, None) for number in self._rows[keys.REVISIONS]])
        self.outdated.clear()

    def forget_line(self, number: str) -> None:
        self.missing.pop(number, None)
        self._index(number, None)
        self.directory.bind(number, None)
        self._note_line(number, None)

    def _take_line(self, number: str, text: str | None) -> None:
        known = self._rows[keys.LINES].get(number)
        self.outdated.discard(number)
        self.damaged.discard(number)
        if text is None:
            if known and number not in self.missing:
                self.missing[number] = known
                self._index(number, codec.suspended(known))
        elif text != known and not codec.is_readable(text):
            log.error("the store's row of the line %s is damaged", number)
            self.damaged.add(number)
        elif text != known:
            self.missing.pop(number, None)
            self._index(number, text)
            self._note_line(number, text)
            if known and keys.LINES in self.on_change:
                self.on_change[keys.LINES](number)

    def _note_line(self, number: str, text: str | None) -> None:
        if (unsaved := self.unsaved.get(keys.LINES)) is not None:
            unsaved[number] = text

    def _index(self, number: str, text: str | None) -> None:
        try:
            trunk = codec.load_line(text) if text and codec.is_trunk(text) else None
            stray = codec.load_line(text) if text and not codec.fits_realm(text, self._realm) else None
        except (ValueError, TypeError) as error:  # one row must not keep the others from being read
            log.error("the stored line %s cannot be read: %s", number, error)
            return
        _put(self._rows[keys.LINES], number, text)
        self.directory.index_trunk(number, trunk)
        if stray and not stray.source:
            self.other_realm[number] = stray.ends_at
        elif self.other_realm:
            self.other_realm.pop(number, None)

    def rows_of(self, table: str) -> Mapping[str, str]:
        return self._rows[table]


def revision(text: str | None) -> int:
    return int(text) if text and text.isdecimal() else 0


def is_older(stored: str | None, ours: str | None, lines_since: int) -> bool:
    """Whether the store has a line as it was before the last change that we know of. By their revisions."""
    return max(revision(stored), lines_since) < revision(ours)


def _binding(text: str | None) -> Binding | None:
    """A damaged one is as good as none: the device registers again."""
    try:
        return codec.load_binding(text) if text else None
    except (ValueError, TypeError, KeyError, AttributeError):
        return None


def _put(rows: dict[str, str], key: str, text: str | None) -> None:
    if text is None:
        rows.pop(key, None)
    else:
        rows[key] = text


def remote_directory(client: Any) -> Directory:
    rows = {table: _RemoteRows(client, table) for table in keys.MIRRORED}
    directory = _directory(rows, PortedNumbers(rows[keys.PORTED]))
    directory.stored_bindings = Decoded(rows[keys.BINDINGS], codec.load_binding)
    for number, text in client.hscan_iter(keys.TRUNKS):
        directory.index_trunk(number, codec.load_line(text))
    return directory


def _directory(rows: Mapping[str, Mapping[str, str]], ported: PortedNumbers) -> Directory:
    return Directory(
        lines=Decoded(rows[keys.LINES], codec.load_line),
        settings=Decoded(rows[keys.SETTINGS], codec.load_settings),
        numbers=Decoded(rows[keys.NUMBERS], codec.load_number),
        callbacks=Decoded(rows[keys.CALLBACKS], codec.load_callback),
        mailboxes=Decoded(rows[keys.MAILBOXES], codec.load_mailbox),
        traces=rows[keys.TRACES],
        blocked=rows[keys.BLOCKED],
        ported=ported,
    )


class _RemoteRows(Mapping[str, str]):
    def __init__(self, client: Any, table: str) -> None:
        self._client = client
        self._table = table

    def __getitem__(self, key: str) -> str:
        text: str | None = self._client.hget(self._table, key)
        if text is None:
            raise KeyError(key)
        return text

    def __iter__(self) -> Iterator[str]:
        return (key for key, _ in self._client.hscan_iter(self._table))

    def __len__(self) -> int:
        return int(self._client.hlen(self._table))
