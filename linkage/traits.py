"""What linkage knows of a thing, whatever its kind and wherever it came from."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import orjson

Name = Sequence[str]
"""The words of a person's name, with the family name first."""


class Traits(NamedTuple):
    """Texts are folded, except for the names of organisations, whose capitals and commas tell."""

    id: str
    kind: str
    source: str = ""
    label: str = ""
    """To show to people."""
    titles: Sequence[str] = ()
    """For an organisation, its names."""
    identifiers: Sequence[str] = ()
    """Each as its scheme, a space and its value."""
    authors: Sequence[Name] = ()
    """For a person, the forms of their own name."""
    year: int | None = None
    type: str = ""
    venue: str = ""
    volume: str = ""
    issue: str = ""
    pages: Sequence[str] = ()
    abstract: Sequence[int] = ()
    language: str = ""
    addresses: Sequence[str] = ()
    country: str = ""
    acronyms: Sequence[str] = ()
    colleagues: Sequence[str] = ()
    organisations: Sequence[str] = ()
    """A person's affiliations, or a project's funders."""
    works: Sequence[str] = ()
    """The ids of the merged works that name a person."""
    records: Sequence[str] = ()
    """The ids of the records that name a person."""

    def packed(self) -> bytes:
        return orjson.dumps(tuple(self))

    @classmethod
    def unpacked(cls, packed: bytes) -> "Traits":
        return cls(*orjson.loads(packed))


def combined(mentions: Iterable[Traits]) -> Traits:
    """All that several records say of one thing. Their order plays no part."""
    columns = zip(
        *sorted(mentions, key=lambda t: (-len(packed := t.packed()), packed)), strict=True
    )
    fields = [
        [item for position, item in enumerate(items) if item not in items[:position]]
        if isinstance(values[0], list | tuple)
        and (items := [item for value in values for item in value][:200])
        else next(filter(None, values), values[0])
        for values in columns
    ]
    return Traits._make(fields)
