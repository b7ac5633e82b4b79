"""Building a release aside: a copy of the last one, with the changes applied."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import orjson
from sqlalchemy import Connection

from ..mappings.writer import Publisher
from ..mappings.xml_writers import XmlWriters
from ..ontology.description import Description, as_ntriples
from ..ontology.minting import minted
from ..ontology.namespaces import DC, RDF, STOOK
from ..ontology.terms import literal, rebased
from ..sparql.triple_store import StoreWriter
from ..store import ledger
from ..store.changes import Alias, Change, Copy
from ..store.database import batched
from ..store.packing import pack
from .export_store import Entry, ExportWriter
from .release import EXPORTS, GRAPH, INDEX, MANIFEST, Manifest, Release
from .rendering import Delta, Outlet, Rendered, render, render_shared
from .search_index import IndexWriter

_REGISTERED = {"kind": DC.type, "organisation": DC.publisher, "country": STOOK.country}


class Builder:
    def __init__(
        self,
        db: Connection,
        folder: Path,
        manifest: Manifest,
        previous: Release | None,
        writers: XmlWriters,
    ) -> None:
        self._db, self._folder, self._manifest, self._previous = db, folder, manifest, previous
        publisher = Publisher(manifest.base_uri, manifest.name, manifest.sources)
        self.outlet = Outlet(publisher, writers, tuple(manifest.formats))
        self.unwritten: dict[str, tuple[int, str]] = {}
        """For each format, how many records it has failed on, and the first with its cause."""
        self._graph = StoreWriter(folder / GRAPH, previous.path / GRAPH if previous else None)
        self._index = IndexWriter(folder / INDEX, previous.path / INDEX if previous else None)
        self._exports = ExportWriter(
            folder / EXPORTS, previous.path / EXPORTS if previous else None
        )

    def with_entries(self, changes: Sequence[Change]) -> list[tuple[Change, Entry | None]]:
        old = self._exports.entries([change.id for change in changes]) if self._previous else {}
        return [(change, old.get(change.id)) for change in changes]

    def apply(self, delta: Delta) -> None:
        lost, new = (
            rebased(as_ntriples(t), self._manifest.base_uri).encode()
            for t in self._exports.share(delta.holders)
        )
        self._graph.remove(delta.removed + lost)
        self._graph.add(delta.added + new)
        self._put(delta.rendered, delta.replaced)

    def _put(self, batch: Sequence[Rendered], replaced: Sequence[str]) -> None:
        for id in replaced:
            self._index.remove(id)
        number = self._manifest.number
        known = ledger.look_up(self._db, [rendered.entry.id for rendered in batch])
        entered = []
        for entry, renditions, served_hash, document, faults in batch:
            for name, cause in faults:
                count, first = self.unwritten.get(name, (0, f"{entry.id}: {cause}"))
                self.unwritten[name] = count + 1, first
            before = known.get(entry.id)
            if before is None:
                if not entry.is_live and not entry.merged_into:
                    continue
                before = ledger.Minted(
                    entry.id, entry.kind or "work", number, number, served_hash, ""
                )
            ever_in = sorted({*before.sets.split(), *entry.sets.split()})
            now = before._replace(
                kind=entry.kind or before.kind,
                last_change=before.last_change if served_hash == before.served_hash else number,
                served_hash=served_hash,
                sets=" ".join(ever_in),
            )
            entered.append(now)
            entry = entry._replace(
                kind=now.kind, last_change=now.last_change, sets=entry.sets or now.sets
            )
            self._exports.put(entry, renditions, ever_in)
            if document:
                self._index.add(document)
        ledger.enter(self._db, entered)

    def finish(self, regrouped: Iterable[Alias]) -> None:
        before = _sources(self._previous.manifest) if self._previous else []
        changed = [change for change in _sources(self._manifest) if change not in before]
        self.apply(render(self.outlet, self.with_entries(changed)))
        things = (render_shared(thing, self.outlet) for thing in self._exports.touched_things())
        for batch in batched(filter(None, things), 500):
            self._put(batch, [rendered.entry.id for rendered in batch] if self._previous else [])
        for aliases in batched(regrouped):
            self._put([Rendered(Entry(a.id, a.kind, a.merged_into), {}) for a in aliases], [])
        if self._previous is None:
            # What was public once answers for ever, even if no record speaks of it now.
            for ids in batched(ledger.ids_without_records(self._db)):
                present = self._exports.entries(ids)
                self._put([Rendered(Entry(id, ""), {}) for id in ids if id not in present], [])
        self._exports.finish()
        self._index.finish()
        self._graph.finish()
        (self._folder / MANIFEST).write_bytes(
            orjson.dumps(self._manifest, option=orjson.OPT_INDENT_2)
        )


def _sources(manifest: Manifest) -> list[Change]:
    changes = []
    for name, title in manifest.sources.items():
        iri = minted("source", name)
        said = {RDF.type: [STOOK.Source], DC.title: [literal(title)]}
        said |= {_REGISTERED[key]: [literal(text)] for key, text in manifest.registry[name].items()}
        changes.append(
            Change(name, [Copy(name, name, pack(Description(iri, {iri: said}).ntriples()))])
        )
    return changes
