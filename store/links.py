"""Keeping the links between duplicates, and the groups that follow from them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, or_, select, update

from .database import batched, upsert
from .schema import block_keys, descriptions, ledger, links, records, stale_blocks, stale_groups


class Link(NamedTuple):
    key: int
    first: int
    second: int
    rule: str
    score: float
    evidence: str


class Member(NamedTuple):
    number: int
    id: str
    traits: bytes | None
    """None once the record is no longer admitted."""
    first_release: int | None
    representative: str | None


Blocks = dict[int, dict[int, bytes]]
"""By key, the traits of the records that have it, by record number."""


def count_stale_blocks(db: Connection) -> int:
    return db.scalar(select(func.count()).select_from(stale_blocks)) or 0


def stale_block_batches(db: Connection, size: int) -> Iterator[Blocks]:
    waiting = select(stale_blocks.c.key).order_by(stale_blocks.c.key).limit(size)
    keys = db.scalars(waiting).all()
    while keys:
        blocks: Blocks = {key: {} for key in keys}
        members = select(block_keys.c.key, block_keys.c.record, descriptions.c.traits).join_from(
            block_keys, descriptions, descriptions.c.record == block_keys.c.record
        )
        for key, number, traits in db.execute(members.where(block_keys.c.key.in_(keys))):
            blocks[key][number] = traits
        yield blocks
        keys = db.scalars(waiting.where(stale_blocks.c.key > keys[-1])).all()


def replace_links(db: Connection, keys: Sequence[int], found: Sequence[Link]) -> None:
    old = delete(links).where(links.c.key.in_(keys)).returning(links.c.first, links.c.second)
    touched = {number for pair in db.execute(old) for number in pair}
    touched.update(number for link in found for number in (link.first, link.second))
    upsert(db, links, [link._asdict() for link in found])
    upsert(db, stale_groups, [{"record": number} for number in touched])
    db.execute(delete(stale_blocks).where(stale_blocks.c.key.in_(keys)))


def stale_neighbourhoods(db: Connection, size: int) -> Iterator[tuple[list[Member], list[Link]]]:
    """Records whose groups may have changed, with all that they are linked to, however far."""
    while frontier := set(db.scalars(select(stale_groups.c.record).limit(size))):
        reached: set[int] = set()
        found: set[Link] = set()
        while frontier:
            reached |= frontier
            for some in batched(frontier):
                near = select(links).where(or_(links.c.first.in_(some), links.c.second.in_(some)))
                found.update(Link(*row) for row in db.execute(near))
            frontier = {number for link in found for number in (link.first, link.second)} - reached
        yield list(_members(db, reached)), list(found)
        for some in batched(reached):
            db.execute(delete(stale_groups).where(stale_groups.c.record.in_(some)))


def _members(db: Connection, numbers: Iterable[int]) -> Iterator[Member]:
    query = (
        select(records.c.number, records.c.id, descriptions.c.traits)
        .add_columns(ledger.c.first_release, records.c.representative)
        .outerjoin_from(records, descriptions, descriptions.c.record == records.c.number)
        .outerjoin(ledger, ledger.c.id == records.c.id)
    )
    for some in batched(numbers):
        yield from (Member(*row) for row in db.execute(query.where(records.c.number.in_(some))))


def save_groups(
    db: Connection, members: Sequence[Member], representatives: dict[int, str], revision: int
) -> None:
    """A record that moves changes the group that it leaves, as well as the one that it joins."""
    moved = [m for m in members if representatives.get(m.number) != m.representative]
    if not moved:
        return
    db.execute(
        update(records).where(records.c.number == bindparam("key")).values(revision=revision),
        [{"key": m.number, "representative": representatives.get(m.number)} for m in moved],
    )
    for left in batched({member.representative for member in moved if member.representative}):
        db.execute(update(records).where(records.c.id.in_(left)).values(revision=revision))


def count_merged(db: Connection) -> int:
    hidden = records.c.representative.is_not(None), records.c.representative != records.c.id
    return db.scalar(select(func.count()).where(*hidden)) or 0
