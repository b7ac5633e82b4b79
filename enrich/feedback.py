"""What other copies, mining and curators know that a provider's own record lacks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..ontology.actions import CHANGE, Applied
from ..ontology.description import Description
from ..ontology.minting import kind_and_id
from ..ontology.namespaces import BIBO, DC, DCAT, FOAF, FRAPO, STOOK, compact
from ..ontology.terms import Term, text_of
from .studying import is_open


class Suggestion(NamedTuple):
    source: str
    record: str
    """The provider's own identifier."""
    kind: str
    """`doi`, `orcid`, `abstract`, `project`, `open version` or `correction`."""
    value: str
    known_from: str
    """Another source, or an action set."""


def _source(description: Description) -> str:
    return (kind_and_id(description.values(STOOK.collectedFrom)[0]) or ("", ""))[1]


def _orcid(description: Description, author: Term) -> str:
    orcid = description.text(STOOK.orcid, author)
    return orcid and f"{description.text(FOAF.name, author)}: https://orcid.org/{orcid}"


def _known_to(other: Description, own: Description) -> Iterator[tuple[str, str]]:
    for kind, predicate in (("doi", BIBO.doi), ("abstract", DC.description)):
        yield from (
            (kind, text) for text in other.texts(predicate)[:1] if not own.values(predicate)
        )
    for author in (
        author for author in other.values(STOOK.author) if author not in own.values(STOOK.author)
    ):
        yield "orcid", _orcid(other, author)
    for project in (
        found
        for found in other.values(FRAPO.isOutputOf)
        if found not in own.values(FRAPO.isOutputOf)
    ):
        yield "project", project
    if is_open(other) and not is_open(own):
        addresses = (
            text
            for p in (DCAT.downloadURL, DCAT.landingPage)
            for h in other.holders
            for text in other.texts(p, h)
        )
        yield "open version", next(addresses, "")


def suggestions(
    published: Description, members: Mapping[str, Description], actions: Sequence[Applied]
) -> list[Suggestion]:
    """A project is given as its term, for the reader to name."""
    found: dict[tuple[str, ...], Suggestion] = {}
    for id, own in members.items():
        known = [
            (*pair, _source(other))
            for other in members.values()
            if other is not own
            for pair in _known_to(other, own)
        ]
        for name, is_patch, _, action in actions:
            if (
                is_patch
                and action.subject == id
                and action.value
                and action.predicate != FRAPO.isOutputOf
            ):
                verb = "Change to" if action.change == CHANGE else "Add"
                known.append(
                    (
                        "correction",
                        f"{verb} {compact(action.predicate[1:-1])}: {text_of(action.value)}",
                        name,
                    )
                )
            elif action.predicate == FRAPO.isOutputOf and action.value not in own.values(
                action.predicate
            ):
                known.append(("project", action.value, name))
            elif action.predicate == STOOK.author and action.value not in own.values(
                action.predicate
            ):
                known.append(("orcid", _orcid(published, action.value), name))
        for kind, value, origin in (said for said in known if said[1]):
            key = id, kind, value * (kind not in ("doi", "abstract", "open version"))
            found.setdefault(
                key,
                Suggestion(_source(own), own.text(STOOK.originalIdentifier), kind, value, origin),
            )
    return list(found.values())
