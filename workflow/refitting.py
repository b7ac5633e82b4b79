"""Gathering the pairs of a space or a file to fit weights to."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from sqlalchemy import Connection

from ..linkage.blocking import judge_block
from ..linkage.decision import Decision, Linker
from ..linkage.in_memory import blocks_of
from ..linkage.refitting import Fit, refit
from ..linkage.traits import Traits
from ..store import groups, judgements, links
from ..store.folder import LINKAGE
from .deduplicating import kind_named, things_in
from .feeds import Keys

_MOST_PAIRS = 100_000


def _candidates(
    blocks: Iterable[tuple[int, Sequence[tuple[int, Traits]]]], linker: Linker, kind: str
) -> list[Decision]:
    found: dict[tuple[int, int], Decision] = {}
    for key, members in blocks:
        if members[0][1].kind == kind:
            found |= {
                pair[:2]: pair.decision
                for pair in judge_block(key, members, linker, keeps_all=True)
            }
        if len(found) >= _MOST_PAIRS:
            break
    return list(found.values())


def refit_space(db: Connection, linker: Linker, kind: str, uses_judgements: bool) -> Fit:
    kind = kind_named(kind)
    blocks = (
        (key, [(n, Traits.unpacked(t)) for n, t in members.items()])
        for batch in links.all_blocks(db, 1000)
        for key, members in batch.items()
    )
    said = judgements.all_judgements(db) if uses_judgements else []
    traits = {
        m.id: Traits.unpacked(m.traits)
        for m in groups.by_id(db, {id for j in said for id in j[:2]})
        if m.traits and m.kind == kind
    }
    judged = [
        (linker.decide(traits[j.first], traits[j.second]).evidence, j.verdict == "same")
        for j in said
        if {*j[:2]} <= traits.keys()
    ]
    return refit(_candidates(blocks, linker, kind), judged, linker.files[kind])


def refit_file(
    path: str | Path, *, kind: str = "publication", folder: str | Path = ".", keys: Keys = None
) -> Fit:
    """Weights that are fitted to the records of a file, with no labels."""
    kind, linker = kind_named(kind), Linker(Path(folder) / LINKAGE)
    blocks = blocks_of(things_in(path, kind, folder, keys)[0])
    return refit(_candidates(sorted(blocks.items()), linker, kind), [], linker.files[kind])
