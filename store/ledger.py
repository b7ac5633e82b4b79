"""The ledger of what was ever public, which outlives the releases.

It holds release numbers, not times. A release gets its time when it becomes public, so that a
harvester who called while it was being built does not miss its changes.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from .database import batched, upsert
from .schema import datestamps, ledger, records


class Minted(NamedTuple):
    id: str
    kind: str
    first_release: int
    last_change: int
    served_hash: str
    sets: str
    """Every OAI-PMH set that it was ever in, with spaces between."""


def look_up(db: Connection, ids: Sequence[str]) -> dict[str, Minted]:
    rows = (
        row
        for some in batched(ids)
        for row in db.execute(select(ledger).where(ledger.c.id.in_(some)))
    )
    return {row.id: Minted(*row) for row in rows}


def enter(db: Connection, entries: Sequence[Minted]) -> None:
    upsert(db, ledger, [entry._asdict() for entry in entries])


def forget_unpublished(db: Connection, last_public: int) -> None:
    """Drop what was minted for a release that never became public."""
    db.execute(delete(ledger).where(ledger.c.first_release > last_public))


def ids_without_records(db: Connection) -> Iterator[str]:
    """Things such as projects and sources, which have an IRI but no record of their own."""
    has_record = select(records.c.id).where(records.c.id == ledger.c.id).exists()
    yield from db.scalars(select(ledger.c.id).where(~has_record)).all()


def read_datestamps(db: Connection) -> dict[int, str]:
    return dict(db.execute(select(datestamps)).all())


def save_datestamps(db: Connection, stamps: dict[int, str]) -> None:
    upsert(db, datestamps, [{"release": n, "datestamp": stamp} for n, stamp in stamps.items()])
