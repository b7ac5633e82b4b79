"""From a change to all that a release holds of it. Workers run this."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import orjson

from ..linkage.merging import merged, with_aliases, with_best_access
from ..mappings.expressions import Unmappable
from ..mappings.writer import Publisher
from ..mappings.writers.plain import plain
from ..mappings.xml_writers import XmlWriters
from ..ontology.description import Description
from ..ontology.minting import digest, kind_and_id, minted, whole_of
from ..ontology.model import entailed, most_specific
from ..ontology.namespaces import OWL
from ..ontology.terms import OWN, Term, Triple, rebased
from ..store.changes import Change, Copy
from ..store.packing import pack, unpack_text
from .export_store import CONTRIBUTION, Entry
from .search_index import search_document


class Outlet(NamedTuple):
    publisher: Publisher
    writers: XmlWriters
    formats: tuple[str, ...]
    """Those that are served by OAI-PMH."""


class Rendered(NamedTuple):
    entry: Entry
    renditions: dict[str, bytes]
    served_hash: str = ""
    search_document: str = ""
    faults: Sequence[tuple[str, str]] = ()
    """Each format that could not be written, with the cause."""


@dataclass(slots=True)
class Delta:
    rendered: list[Rendered] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    """The ids that were live before."""
    removed: bytes = b""
    added: bytes = b""
    holders: dict[Triple, int] = field(default_factory=dict)
    """By how many the records that hold each shared statement have grown or shrunk."""


def render_thing(description: Description, outlet: Outlet, provenance: str = "") -> Rendered:
    alone = description.works()[0]
    record = plain(alone, outlet.publisher.base)
    xml, faults = {}, []
    for name in outlet.formats if record["kind"] == "work" else ():
        try:
            xml[name] = outlet.writers.write(name, alone, outlet.publisher)
        except Unmappable as error:
            faults.append((name, str(error).rstrip(".")))
    sets = " ".join(sorted(record["sources"])) if xml else ""
    entry = Entry(
        record["id"],
        record["kind"],
        sets=sets,
        ntriples=pack(description.ntriples()),
        provenance=pack(provenance),
        json=pack(orjson.dumps(record)),
    )
    renditions = {name: pack(text) for name, text in xml.items()}
    return Rendered(
        entry,
        renditions,
        digest(sets, *xml.values()) if xml else "",
        search_document(record),
        faults,
    )


def _is_own(description: Description, id: str) -> bool:
    """A registry's record is about a thing with a key, which other records describe too."""
    return description.root.endswith(f"/{id}>")


def _statements(
    description: Description, id: str, graph: Term = ""
) -> tuple[list[str], list[Triple]]:
    """Lines about the record and its parts, and statements about things that others may share."""
    members = (
        {description.root, *description.values(OWL.sameAs)} if _is_own(description, id) else set()
    )
    own = {node for node in description.nodes if node.startswith(OWN) and whole_of(node) in members}
    end = f" {graph} .\n" if graph else " .\n"
    triples = entailed(description)
    lines = [f"{s} {p} {o}{end}" for s, p, o in triples if s in own]
    return lines, [triple for triple in triples if triple[0] not in own] if len(lines) < len(
        triples
    ) else []


def _published(id: str, members: Sequence[tuple[Copy, Description]]) -> Description:
    def aliases(copy: Copy) -> dict[Term, Term]:
        return {minted(kind, own): minted(kind, other or own) for kind, own, other in copy.aliases}

    trusted = [(copy.trust, with_aliases(member, aliases(copy))) for copy, member in members]
    return (
        trusted[0][1]
        if [copy.id for copy, _ in members] == [id]
        else merged(minted("work", id), trusted)
    )


def render(outlet: Outlet, batch: Sequence[tuple[Change, Entry | None]]) -> Delta:
    """Each change comes with its entry in the last release."""
    delta, holders = Delta(), Counter[Triple]()
    removed: list[str] = []
    added: list[str] = []
    for change, old in batch:
        lines: list[str] = []
        if change.copies:
            members = [
                (copy, Description.parse(unpack_text(copy.ntriples)))
                for copy in sorted(change.copies)
            ]
            description = with_best_access(_published(change.id, members))
            provenance = [
                line
                for copy, member in (
                    members if [c.id for c in change.copies] != [change.id] else ()
                )
                for line in _statements(member, copy.id, minted("source", copy.source))[0]
            ]
            lines, shared = _statements(description, change.id)
            lines += provenance
            holders.update(shared)
            if _is_own(description, change.id):
                delta.rendered.append(render_thing(description, outlet, "".join(provenance)))
            else:
                # Kept only so that its statements can be taken back.
                entry = Entry(change.id, CONTRIBUTION, ntriples=pack(description.ntriples()))
                delta.rendered.append(Rendered(entry, {}))
        else:
            delta.rendered.append(Rendered(Entry(change.id, "", change.merged_into), {}))
        added += lines
        if old and old.is_live:
            delta.replaced.append(old.id)
            old_lines, old_shared = _statements(old.description(), old.id)
            old_lines += [f"{line}\n" for line in unpack_text(old.provenance).split("\n")[:-1]]
            removed += set(old_lines).difference(lines)
            holders.subtract(old_shared)
    delta.removed = rebased("".join(removed), outlet.publisher.base).encode()
    delta.added = rebased("".join(added), outlet.publisher.base).encode()
    delta.holders = {triple: count for triple, count in holders.items() if count}
    return delta


def render_shared(description: Description, outlet: Outlet) -> Rendered | None:
    """A thing that records describe between them. One with a foreign IRI gets no entry."""
    if (named := kind_and_id(description.root)) is None:
        return None
    return (
        render_thing(most_specific(description), outlet)
        if description.nodes
        else Rendered(Entry(named[1], named[0]), {})
    )
