"""The parameters of a URL or a form are read as urllib reads them."""

import itertools
from urllib.parse import parse_qsl, quote_plus

import pytest

from quadchase import QuadchaseError
from quadchase.server.requests import Parameters

PIECES = ["%", "%4", "%41", "%5C", "%5c", "%25", "%2B", "%26", "%C3", "%A9", "%zz", "%00", "é", "😀"]
PIECES += ["\\", "x41", "n", "u0041", "N{DASH}", "+", " ", "\n", "=", "&", ";", "1"]


def test_every_short_text_is_read_as_by_urllib():
    for pieces in itertools.product(PIECES, repeat=3):
        text = "a=" + "".join(pieces)
        try:
            wanted = parse_qsl(text, keep_blank_values=True, errors="strict")
        except UnicodeDecodeError:
            with pytest.raises(QuadchaseError, match="not valid UTF-8"):
                Parameters(text.encode())
        else:
            parameters = Parameters(text.encode())
            assert parameters.names == [name for name, _ in wanted], text
            assert parameters.all("a") == [value for name, value in wanted if name == "a"], text


def test_every_character_survives():
    text = "".join(map(chr, [*range(0x300), 0xFFFF, 0x1F600]))
    assert Parameters(f"%71uery={quote_plus(text)}".encode()).one("query") == text


@pytest.mark.parametrize("encoded", [b"a=\xe9", b"a=%E9", b"a=%ED%A0%80", b"%FF=1", b"a=%\xe9"])
def test_other_encodings_are_refused(encoded):
    with pytest.raises(QuadchaseError, match="not valid UTF-8"):
        Parameters(encoded)
