"""Text is read as editors and spreadsheets save it."""

import pytest

from nexus import InputError
from nexus.files import decode

TEXTS = ["name: Zürich\n", "bus;price\n" + "b1;1,2\n" * 50_000 + "Genève “Nord”;3 €\n"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_letter_is_read_right_wherever_it_stands(encoding):
    assert [decode(text.encode(encoding), "file") for text in TEXTS] == TEXTS


@pytest.mark.parametrize(
    "raw", [b"a,\x81\x8d\n", b"\xff\xfea\0b", b"a,1\n" * 9999 + b"b,1\0002\n"], ids=len
)
def test_what_is_no_text_is_refused_by_name(raw):
    with pytest.raises(InputError, match=r"units\.csv: not text"):
        decode(raw, "units.csv")
