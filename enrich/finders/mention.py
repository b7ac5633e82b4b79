"""What a finder gives."""

from typing import NamedTuple

_AROUND = 110


class Mention(NamedTuple):
    type: str
    value: str
    confidence: float
    evidence: str


def snippet(text: str, start: int, end: int) -> str:
    """The place with some whole words on either side."""
    before, after = text[max(0, start - _AROUND) : start], text[end : end + _AROUND]
    before = f"…{before.partition(' ')[2]}" if start > _AROUND else before
    after = f"{after.rpartition(' ')[0]}…" if end + _AROUND < len(text) else after
    return " ".join(f"{before}{text[start:end]}{after}".split())


def has_any(text: str, pieces: tuple[str, ...]) -> bool:
    """Most texts have nothing to find, and this tells so far sooner than a pattern can."""
    return any(map(text.__contains__, pieces))
