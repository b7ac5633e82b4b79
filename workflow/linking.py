"""The third stage: from changed descriptions to groups of duplicates."""

from ..linkage.clustering import representatives
from ..linkage.comparison import compare
from ..store import links
from .context import Run

_BLOCKS_A_BATCH = 1000


def link(run: Run) -> int:
    """Judge again each block that has changed, and say how many those were."""
    db = run.db
    total, done = links.count_stale_blocks(db), 0
    for keys, found in run.workers.map(compare, links.stale_block_batches(db, _BLOCKS_A_BATCH)):
        links.replace_links(db, keys, found)
        db.commit()
        done += len(keys)
        run.progress("Linking duplicates", done, total)
    for members, found in links.stale_neighbourhoods(db, _BLOCKS_A_BATCH):
        links.save_groups(db, members, representatives(members, found), run.number)
    db.commit()
    return done
