"""The paged search."""

import pytest

from switch.errors import OperatorError
from switch.office.archive.search import search_archive
from switch.store.cdr.search import Search
from tests.office.archive.records import ANNA, BELA, MOBILE, record, records, settle


def test_every_filter(node, monkeypatch):
    monkeypatch.setattr("switch.office.archive.schema.BLOCK", 3)
    first = record(at="2024-11-01T10:00")
    cdrs = settle(
        node.client,
        first,
        record(BELA, ANNA, "2024-11-02T10:00"),
        record(BELA, BELA, "2024-11-03T10:00", 0, direction="incoming", caller=MOBILE),
        record(BELA, "112", "2024-11-04T10:00", call=first["id"]),
    )
    node.drain()
    for search, expected in [
        (Search(), [3, 2, 1, 0]),
        (Search({"line": BELA}), [3, 2, 1]),
        (Search({"class": "emergency"}), [3]),
        (Search({"line": BELA, "class": "on_net", "direction": "outgoing"}), [1]),
        (Search(number=ANNA), [1, 0]),
        (Search(number=MOBILE), [2, 0]),
        (Search({"line": BELA}, number=MOBILE), [2]),
        (Search(answered=False), [2]),
        (Search(since="2024-11-02", until="2024-11-04"), [2, 1]),
        (Search(call_id=first["id"]), [3, 0]),
        (Search(call_id=cdrs[1]["sip_call_id_in"]), [1]),
        (Search(call_id=cdrs[2]["sip_call_id_out"]), [2]),
        (Search(call_id="nothing\0"), []),
    ]:
        assert search_archive(node.archive, search) == ([cdrs[each] for each in expected], None), search


@pytest.mark.parametrize("search", [Search(), Search(number=MOBILE)])
def test_pages_hold_each_record_once_while_calls_go_on(node, search):
    cdrs = settle(node.client, *records(9))  # all in one millisecond
    found, cursor = [], None
    for _ in range(3):
        node.drain()
        page, cursor = search_archive(node.archive, search, 3, cursor)
        found += page
        settle(node.client, record())
    assert (found, cursor) == (cdrs[::-1], None)


def test_a_bad_cursor_is_named(open_node):
    with pytest.raises(OperatorError, match="not the cursor"):
        search_archive(open_node("").archive, Search(), cursor="page 2")
