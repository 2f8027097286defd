"""Our share of bencode, held against a library's."""

import bencodepy
from hypothesis import given
from hypothesis import strategies as st

from switch.media import bencode

TEXT = st.text(st.characters(codec="ascii"), max_size=12)
ANYTHING = st.recursive(
    st.binary(max_size=12) | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.binary(max_size=4), inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(TEXT, TEXT | st.binary() | st.integers() | st.lists(TEXT), max_size=5))
def test_we_write_what_the_library_does(fields):
    assert b"d" + bencode.entries(dict(sorted(fields.items()))) + b"e" == bencodepy.encode(fields)


@given(st.dictionaries(st.binary(max_size=6), ANYTHING, max_size=6), st.data())
def test_we_read_a_replys_texts_and_no_part_of_one_that_is_cut_off(reply, data):
    encoded = bencodepy.encode(reply)
    texts = {key: value for key, value in reply.items() if isinstance(value, bytes)}
    assert bencode.decode(encoded) == texts
    assert bencode.decode(encoded[: data.draw(st.integers(0, len(encoded)))]).items() <= texts.items()


@given(st.lists(st.sampled_from([b"d", b"e", b"i", b"l", b"9:", b"3:sdp", b"1e", b"x"])))
def test_no_reply_raises(pieces):
    assert all(isinstance(each, bytes) for each in bencode.decode(b"".join(pieces)).values())
