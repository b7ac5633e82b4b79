"""The links between a release's things, in both directions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..ontology.description import Description
from ..ontology.minting import kind_and_id, whole_of
from ..ontology.namespaces import OWL
from ..ontology.terms import Term, Triple
from .export_store import Entry
from .release import Release
from .search.fields import links_of
from .search.searching import ANY_KIND, Cursor, Search, every_entry, search


@dataclass(frozen=True, slots=True)
class Link:
    """A statement, with the thing at its other end."""

    statement: Triple
    id: str
    kind: str
    title: str | None


@dataclass(frozen=True, slots=True)
class Incoming:
    total: int
    """Of the things that link here."""
    links: list[Link]
    cursor: str | None


def _id_of(term: Term) -> str:
    return (kind_and_id(whole_of(term)) or ("", ""))[1]


def outgoing(release: Release, description: Description) -> list[Link]:
    statements = links_of(description)
    others = {id: release.resolve(id) for id in {_id_of(value) for _, _, value in statements}}
    titles = {
        id: other.record()["title"] for id, other in others.items() if other and other.is_live
    }
    return [
        Link(statement, other.id, other.kind, titles[id])
        for statement in statements
        if (id := _id_of(statement[2])) in titles and (other := others[id])
    ]


def _pointing_at(description: Description) -> Search:
    ids = filter(None, map(_id_of, (description.root, *description.values(OWL.sameAs))))
    return Search(filters={"kind": [ANY_KIND], "related": list(ids)})


def _links_in(entries: Iterable[Entry], asked: Search) -> Iterator[Link]:
    for entry in entries:
        title = entry.record()["title"]
        for statement in links_of(entry.description()):
            if _id_of(statement[2]) in asked.filters["related"]:
                yield Link(statement, entry.id, entry.kind, title)


def incoming(
    release: Release, description: Description, limit: int, cursor: str | None
) -> Incoming:
    asked = _pointing_at(description)
    found = search(release, asked, limit, 0, Cursor.of_token(cursor) if cursor else None, facets=())
    entries = release.exports.entries(ids := [result["id"] for result in found.results])
    return Incoming(found.total, list(_links_in((entries[id] for id in ids), asked)), found.cursor)


def all_incoming(release: Release, description: Description) -> Iterator[Link]:
    asked = _pointing_at(description)
    return _links_in(every_entry(release, asked), asked)
