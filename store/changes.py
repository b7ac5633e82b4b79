"""Runs are numbered, and each change carries its run's number until a release takes it in."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from .schema import descriptions, records, runs


class Copy(NamedTuple):
    """One source's description of a thing."""

    id: str
    source: str
    ntriples: bytes


class Change(NamedTuple):
    id: str
    copies: list[Copy]
    """All that is published under this id: nothing, if the record is gone or merged."""
    merged_into: str | None = None


def utc_now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def begin_run(db: Connection) -> int:
    number: int = db.scalars(runs.insert().values(started=utc_now()).returning(runs.c.number)).one()
    db.commit()
    return number


def run_started(db: Connection, number: int) -> str | None:
    started: str | None = db.scalar(select(runs.c.started).where(runs.c.number == number))
    return started


def _since(revision: int) -> ColumnElement[bool]:
    return records.c.revision > revision


def count_changes(db: Connection, revision: int) -> int:
    return db.scalar(select(func.count()).where(_since(revision))) or 0


def changes_since(db: Connection, revision: int, size: int) -> Iterator[list[Change]]:
    """Each changed record once, and the representative of each changed member once."""
    groups = select(records.c.representative).where(
        _since(revision), records.c.representative.is_not(None)
    )
    numbers = (
        select(records.c.number)
        .where(_since(revision))
        .union(select(records.c.number).where(records.c.id.in_(groups)))
    )
    described = select(records.c.id, records.c.source, descriptions.c.ntriples).add_columns(
        records.c.representative
    )
    described = described.outerjoin_from(
        records, descriptions, descriptions.c.record == records.c.number
    )
    for some in db.scalars(numbers.order_by("number")).partitions(size):
        rows = db.execute(described.where(records.c.number.in_(some))).all()
        copies = {row.id: [Copy(*row[:3])] if row.ntriples else [] for row in rows}
        leaders = [row.id for row in rows if row.representative == row.id]
        for row in db.execute(described.where(records.c.representative.in_(leaders))):
            if row.id != row.representative:
                copies[row.representative].append(Copy(*row[:3]))
        yield [
            Change(row.id, copies[row.id])
            if row.representative in (None, row.id)
            else Change(row.id, [], row.representative)
            for row in rows
        ]
