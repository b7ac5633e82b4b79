"""A release's export store: each thing, ready to be served, and the lists for OAI-PMH."""

import shutil
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from ..ontology.description import Description
from ..ontology.minting import part_of, whole_of
from ..ontology.terms import Term, Triple
from ..store.packing import unpack, unpack_text

EVERYTHING = ""
"""The set that stands for no set."""

CONTRIBUTION = "contribution"
"""The kind of an entry that is served under no IRI of its own."""

_TABLES = """
CREATE TABLE entries (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, merged_into TEXT,
    last_change INTEGER NOT NULL, sets TEXT NOT NULL,
    ntriples BLOB NOT NULL, provenance BLOB NOT NULL, json BLOB NOT NULL
);
CREATE TABLE renditions (entry INTEGER, format TEXT, xml BLOB NOT NULL, PRIMARY KEY (entry, format));
CREATE TABLE lists (
    set_spec TEXT, last_change INTEGER, id TEXT, PRIMARY KEY (set_spec, last_change, id)
) WITHOUT ROWID;
CREATE INDEX lists_by_id ON lists (id);
-- Statements about things that several records may describe, such as a project. One stays in
-- the graph while any record holds it.
CREATE TABLE shared (
    subject TEXT, predicate TEXT, value TEXT, holders INTEGER NOT NULL,
    PRIMARY KEY (subject, predicate, value)
) WITHOUT ROWID;
"""
_COLUMNS = "id, kind, merged_into, last_change, sets, ntriples, provenance, json"


class Entry(NamedTuple):
    id: str
    kind: str
    merged_into: str | None = None
    last_change: int = 0
    """The number of the release in which what OAI-PMH serves of it last changed."""
    sets: str = ""
    """With spaces between. For what is deleted or merged away, those that it was in."""
    ntriples: bytes = b""
    provenance: bytes = b""
    json: bytes = b""

    @property
    def is_live(self) -> bool:
        return bool(self.ntriples)

    def description(self) -> Description:
        return Description.parse(unpack_text(self.ntriples))

    def record(self) -> dict[str, Any]:
        record: dict[str, Any] = orjson.loads(unpack(self.json))
        return record


class Item(NamedTuple):
    """An entry as OAI-PMH sees it."""

    id: str
    last_change: int
    sets: str
    is_live: bool
    """Whether it can be had in the format that was asked for."""
    xml: bytes | None


class Selection(NamedTuple):
    set_spec: str
    first_release: int
    last_release: int


def _entries(db: sqlite3.Connection, ids: Sequence[str]) -> dict[str, Entry]:
    query = f"SELECT {_COLUMNS} FROM entries WHERE id IN (SELECT value FROM json_each(?))"
    return {row[0]: Entry(*row) for row in db.execute(query, [orjson.dumps(ids).decode()])}


class ExportWriter:
    def __init__(self, path: Path, previous: Path | None) -> None:
        if previous:
            shutil.copyfile(previous, path)
        self._db = sqlite3.connect(path)
        # A release that is not finished is thrown away, so it needs no journal.
        self._db.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -65536;"
        )
        self._db.executescript("" if previous else _TABLES)
        self._db.execute("CREATE TEMP TABLE touched (subject TEXT PRIMARY KEY) WITHOUT ROWID")

    def entries(self, ids: Sequence[str]) -> dict[str, Entry]:
        return _entries(self._db, ids)

    def put(self, entry: Entry, renditions: Mapping[str, bytes], listed_in: Sequence[str]) -> None:
        db = self._db
        for (old,) in db.execute(
            "DELETE FROM entries WHERE id = ? RETURNING number", [entry.id]
        ).fetchall():
            db.execute("DELETE FROM renditions WHERE entry = ?", [old])
            db.execute("DELETE FROM lists WHERE id = ?", [entry.id])
        number = db.execute(
            f"INSERT INTO entries ({_COLUMNS}) VALUES (?,?,?,?,?,?,?,?)", entry
        ).lastrowid
        db.executemany(
            "INSERT INTO renditions VALUES (?,?,?)", [(number, *r) for r in renditions.items()]
        )
        if listed_in:
            rows = [(spec, entry.last_change, entry.id) for spec in (EVERYTHING, *listed_in)]
            db.executemany("INSERT INTO lists VALUES (?,?,?)", rows)

    def share(self, holders: Mapping[Triple, int]) -> tuple[list[Triple], list[Triple]]:
        """Count holders in and out; give the statements that have lost all, and those that are new."""
        lost, new = [], []
        for triple, change in holders.items():
            ((count,),) = self._db.execute(
                "INSERT INTO shared VALUES (?,?,?,?) ON CONFLICT DO UPDATE "
                "SET holders = holders + excluded.holders RETURNING holders",
                [*triple, change],
            ).fetchall()
            if count == 0:
                self._db.execute(
                    "DELETE FROM shared WHERE (subject, predicate, value) = (?,?,?)", triple
                )
                lost.append(triple)
            elif count == change:
                new.append(triple)
        subjects = [(whole_of(subject),) for subject, _, _ in (*lost, *new)]
        self._db.executemany("INSERT OR IGNORE INTO touched VALUES (?)", subjects)
        return lost, new

    def touched_things(self) -> Iterator[Description]:
        """Each shared thing whose statements have changed, with the things that it links to."""
        for (subject,) in self._db.execute("SELECT subject FROM touched"):
            description = Description(subject)
            self._describe(description, subject)
            self._describe(description, part_of(subject, "aggregation"))
            for _, _, value in list(description.triples()):
                if value not in description.nodes:
                    self._describe(description, value)
            yield description

    def _describe(self, description: Description, subject: Term) -> None:
        for predicate, value in self._db.execute(
            "SELECT predicate, value FROM shared WHERE subject = ?", [subject]
        ):
            description.nodes.setdefault(subject, {}).setdefault(predicate, []).append(value)

    def finish(self) -> None:
        self._db.commit()
        self._db.close()


class ExportStore(threading.local):
    """Each thread gets a connection of its own."""

    def __init__(self, path: Path) -> None:
        self._db = sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)

    def entries(self, ids: Sequence[str]) -> dict[str, Entry]:
        return _entries(self._db, ids)

    def entry(self, id: str) -> Entry | None:
        return self.entries([id]).get(id)

    def live_entries(self) -> Iterator[Entry]:
        query = f"SELECT {_COLUMNS} FROM entries WHERE length(ntriples) > 0 AND kind != ?"
        return (Entry(*row) for row in self._db.execute(query, [CONTRIBUTION]))

    def _items(
        self, condition: str, values: Sequence[str | int], with_xml: bool = True
    ) -> list[Item]:
        query = (
            "SELECT e.id, e.last_change, e.sets, r.entry IS NOT NULL, "
            f"{'r.xml' if with_xml else 'NULL'} FROM lists l CROSS JOIN entries e ON e.id = l.id "
            f"LEFT JOIN renditions r ON r.entry = e.number AND r.format = ? WHERE {condition}"
        )
        return [Item(*row) for row in self._db.execute(query, values)]

    def item(self, id: str, format: str) -> Item | None:
        return next(
            iter(self._items("l.id = ? AND l.set_spec = ?", [format, id, EVERYTHING])), None
        )

    def items(
        self, selection: Selection, format: str, after: tuple[int, str], limit: int, with_xml: bool
    ) -> list[Item]:
        """Paged by key, so that the last page is as quick as the first, and none shifts."""
        after = max(after, (selection.first_release, ""))
        return self._items(
            "l.set_spec = ? AND (l.last_change, l.id) > (?, ?) AND l.last_change <= ? "
            "ORDER BY l.last_change, l.id LIMIT ?",
            [format, selection.set_spec, *after, selection.last_release, limit],
            with_xml,
        )

    def count(self, selection: Selection) -> int:
        query = "SELECT count(*) FROM lists WHERE set_spec = ? AND last_change BETWEEN ? AND ?"
        return int(self._db.execute(query, selection).fetchone()[0])
