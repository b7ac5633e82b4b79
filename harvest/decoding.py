"""From the encodings that files are saved in to UTF-8."""

import codecs
from collections.abc import Iterable, Iterator

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

# Stands for a byte that the named encoding lacks. It is no character in XML, so the record
# that holds it gets noticed.
UNDECODABLE = "\ufffe"
codecs.register_error("stook.mark", lambda error: (UNDECODABLE, getattr(error, "end", 0)))


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    start = head[:200]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def head_text(head: bytes) -> str:
    """Good enough to tell a format by."""
    return head.decode(marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff")


def as_utf8(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """UTF-8 passes unchecked, so that its faults are found record by record."""
    if encoding == "utf-8":
        for position, chunk in enumerate(chunks):
            yield chunk if position else chunk.removeprefix(codecs.BOM_UTF8)
        return
    decoder = codecs.getincrementaldecoder(encoding)("stook.mark")
    for chunk in chunks:
        yield decoder.decode(chunk).encode()
    yield decoder.decode(b"", final=True).encode()
