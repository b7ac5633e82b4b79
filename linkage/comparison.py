"""Deciding which records of a block are the same work. A false merge hides someone's work, so
doubt counts against a link."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import combinations

from rapidfuzz import fuzz

from ..store.links import Blocks, Link
from .traits import Traits

_SAME_TITLE = 95
_RELATED_TITLE = 70
_SHORT_TITLE_LETTERS = 20
_WINDOW = 40
_NUMBER = re.compile(r"\d+|\b[ivx]+\b|\b[a-h]$")
_NOTICE = re.compile(r"\b(?:errat|corrigend|correction|retract|comment|reply|response|supplement)")


def contradict(one: Traits, other: Traits) -> bool:
    """Whether each has an identifier that a work has only one of, and they differ."""
    return any(
        scheme in one.identifiers
        and scheme in other.identifiers
        and set(one.identifiers[scheme]).isdisjoint(other.identifiers[scheme])
        for scheme in ("doi", "pmid", "arxiv")
    )


def _shared_authors(one: Traits, other: Traits) -> float:
    """The share of the shorter list that is in the longer."""
    few, many = sorted((one.authors, other.authors), key=lambda names: (len(names), names))

    def agree(name: list[str], rival: list[str]) -> bool:
        if name[0] not in rival or rival[0] not in name:
            return False
        initials = [{word[0] for word in given if word != name[0]} for given in (name, rival)]
        return not all(initials) or bool(initials[0] & initials[1])

    return sum(any(agree(name, rival) for rival in many) for name in few) / len(few) if few else 0


def _by_identifier(one: Traits, other: Traits) -> tuple[str, float, str] | None:
    shared = [
        f"{scheme} {value}"
        for scheme, values in one.identifiers.items()
        for value in values
        if value in other.identifiers.get(scheme, ())
    ]
    if not shared:
        return None
    # Abstracts in one supplement share its DOI, and a dataset may carry its article's.
    likeness = max(
        (fuzz.token_set_ratio(a, b) for a in one.titles for b in other.titles), default=100
    )
    if likeness >= _RELATED_TITLE or one.is_heritage:
        return "identifier", 1.0, shared[0]
    is_translated = one.year and one.year == other.year and len(one.authors) == len(other.authors)
    if is_translated and _shared_authors(one, other) == 1:
        return "identifier", 0.99, f"{shared[0]}, with the same authors and year"
    return None


def _by_title(one: Traits, other: Traits) -> tuple[str, float, str] | None:
    if one.is_heritage or not one.year or not other.year or abs(one.year - other.year) > 1:
        return None
    likeness, a, b = max(
        ((fuzz.ratio(a, b), a, b) for a in one.titles for b in other.titles), default=(0, "", "")
    )
    if likeness < _SAME_TITLE or any(
        marks.findall(a) != marks.findall(b) for marks in (_NUMBER, _NOTICE)
    ):
        return None
    authors = _shared_authors(one, other)
    if len(a.replace(" ", "")) < _SHORT_TITLE_LETTERS:
        # "Editorial" by one person in one year can be a dozen texts.
        if (
            a != b
            or one.year != other.year
            or authors < 1
            or not len(one.authors) == len(other.authors) > 1
        ):
            return None
    elif authors <= 0.5:
        return None
    evidence = f"titles {likeness:.0f}% alike, {authors:.0%} of authors shared, years {one.year} and {other.year}"
    score = likeness / 100 * (0.8 + 0.15 * authors) - 0.05 * abs(one.year - other.year)
    return "title-authors-year", round(score, 4), evidence


def _pairs(
    members: list[tuple[int, Traits]],
) -> Iterator[tuple[tuple[int, Traits], tuple[int, Traits]]]:
    if len(members) <= _WINDOW:
        yield from combinations(members, 2)
    else:
        for position, member in enumerate(members):
            yield from ((member, near) for near in members[position + 1 : position + _WINDOW])


def compare(blocks: Blocks) -> tuple[list[int], list[Link]]:
    """The keys, and their blocks' links. A block is judged whole, so history plays no part."""
    links = []
    for key, packed in blocks.items():
        members = [(number, Traits.unpacked(traits)) for number, traits in packed.items()]
        members.sort(key=lambda member: (member[1].titles, member[1].authors, member[1].id))
        in_source = Counter(traits.source for _, traits in members)
        for (first, one), (second, other) in _pairs(members):
            if (
                one.source == other.source
                or one.is_heritage != other.is_heritage
                or contradict(one, other)
            ):
                continue
            # A placeholder image, or the address of a whole collection, identifies nothing.
            if one.is_heritage and max(in_source[one.source], in_source[other.source]) > 1:
                continue
            found = _by_identifier(one, other)
            if one.class_ != other.class_ and not (found and one.titles[:1] == other.titles[:1]):
                continue
            if found := found or _by_title(one, other):
                links.append(Link(key, first, second, *found))
    return list(blocks), links
