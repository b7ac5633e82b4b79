"""What linkage needs to know of a work, and the keys that bring likely duplicates together."""

from hashlib import blake2b
from typing import NamedTuple

import orjson

from ..ontology.description import Description
from ..ontology.folding import folded, words
from ..ontology.identifiers import recognise
from ..ontology.minting import kind_and_id
from ..ontology.namespaces import BIBO, DC, EDM, RDF, STOOK
from ..ontology.terms import text_of

# An ISBN or ISSN names the book or journal, which all its parts share.
_OF_ONE_WORK = ("doi", "handle", "pmid", "pmcid", "arxiv", "ark", "nbn")
_NORMALISED = {"doi": BIBO.doi, "handle": BIBO.handle, "pmid": BIBO.pmid, "arxiv": STOOK.arxiv}
_MOST_AUTHORS = 30


class Traits(NamedTuple):
    id: str
    source: str
    class_: str
    is_heritage: bool
    titles: list[str]
    authors: list[list[str]]
    """The words of each name, with the family name first."""
    year: int | None
    identifiers: dict[str, list[str]]

    def packed(self) -> bytes:
        return orjson.dumps(tuple(self))

    @classmethod
    def unpacked(cls, packed: bytes) -> "Traits":
        return cls(*orjson.loads(packed))


def _name(text: str) -> list[str]:
    family, comma, _ = text.partition(",")
    parts = [word for word in words(text) if not word.isdigit()]
    surnames = [word for word in (words(family) if comma else parts) if len(word) > 1] or parts
    return [surnames[-1], *(word for word in parts if word != surnames[-1])] if surnames else []


def traits_of(description: Description, source: str) -> Traits:
    identifiers = {
        (scheme, text) for scheme, p in _NORMALISED.items() for text in description.texts(p)
    }
    written = description.texts(DC.identifier)
    for aggregation in description.aggregations:
        written += description.texts(EDM.isShownAt, aggregation)
        identifiers.update(("file", file) for file in description.texts(EDM.isShownBy, aggregation))
    identifiers.update(
        found for text in written if (found := recognise(text)) and found.scheme in _OF_ONE_WORK
    )
    by_scheme: dict[str, list[str]] = {}
    for scheme, value in sorted(identifiers):
        by_scheme.setdefault(scheme, []).append(value)
    year = description.text(STOOK.year)
    return Traits(
        (kind_and_id(description.root) or ("", ""))[1],
        source,
        text_of(description.values(RDF.type)[0]),
        description.is_heritage,
        [title for text in description.texts(DC.title)[:3] if (title := folded(text))],
        [name for text in description.labels(DC.creator)[:_MOST_AUTHORS] if (name := _name(text))],
        int(year) if year.isdecimal() else None,
        by_scheme,
    )


def block_keys(traits: Traits) -> list[int]:
    keys = {
        f"{scheme} {value}" for scheme, values in traits.identifiers.items() for value in values
    }
    # A hundred photographs can share a title, so heritage objects meet by identifier only.
    if traits.authors and traits.year and not traits.is_heritage:
        for title in traits.titles:
            letters = title.replace(" ", "")
            # A slip at one end of a title leaves the other end whole.
            keys.update((f"start {letters[:30]}", f"end {letters[-20:]} {traits.authors[0][0]}"))
    return sorted(
        int.from_bytes(blake2b(key.encode(), digest_size=8).digest(), signed=True) for key in keys
    )
