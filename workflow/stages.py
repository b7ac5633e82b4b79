"""Each stage as a step of a workflow. All can be done again, and then find nothing left to do."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ..publish import dumps
from ..publish.shelf import Shelf
from ..store import changes, descriptions
from ..store.source_state import Status, count_fates, source_state
from ..store.sources import Source
from .admitting import admit
from .authority_files import refresh_copies
from .collecting import collect
from .context import Run
from .describing import describe
from .enriching import enrich
from .linking import link
from .publishing import publish
from .replicating import replicate
from .running import apply_patches, check_source, note_no_admission
from .spooling import Replay, Spool
from .workflows import INGEST, REPORT


@dataclass(slots=True)
class Result:
    state: str = "done"
    """Or `partial`, after which the run goes on; or `failed`."""
    problem: str = ""
    may_retry: bool = False
    not_before: float = 0
    counts: dict[str, Any] = field(default_factory=dict)
    log: list[str] = field(default_factory=list)
    event: str = ""


def _fates(run: Run, name: str) -> dict[str, int]:
    return {fate.value: count for fate, count in count_fates(run.db, name).items()}


def store_harvest(run: Run, source: Source, spool: Spool | None = None) -> Result:
    """With no spool, the source is harvested here and now."""
    state, points = source_state(run.db, source.name), check_source(source, run.toolkit)
    if spool and not spool.goes_on_from(state):
        spool.is_whole = False
        return Result("failed", spool.why_cut_off, may_retry=True)
    received = collect(
        run, source, [Replay(point.key, spool) for point in points] if spool else points, state
    )
    has_news = state.status != Status.FAILED or descriptions.count_stale(run.db, source.name)
    return Result(
        "done" if not state.problems else "partial" if has_news else "failed",
        " ".join(state.problems[:3]),
        bool(spool and spool.has_failed) or bool(state.not_before),
        max(state.not_before.values(), default=0),
        {"received": received},
        [*state.problems, *state.notices],
    )


def of_a_source(run: Run, stage: str, source: Source) -> Result:
    state = source_state(run.db, source.name)
    if not state.harvested:
        return Result("failed", f"{source.name} has not been harvested yet.")
    if stage == REPORT:
        return Result(counts=_fates(run, source.name), event="report.ready")
    known = [*state.problems, *state.notices]
    log = list(refresh_copies(run.folder, False))
    mapped = describe(
        run, source, state, check_source(source, run.toolkit), is_for_report=stage != INGEST
    )
    has_none = note_no_admission(run, state)
    problems = [problem for problem in state.problems if problem not in known]
    changed = changes.count_changes(run.db, run.number - 1)
    return Result(
        "partial" if problems or has_none else "done",
        " ".join(problems or state.problems[-1:] * has_none),
        counts={"mapped": mapped, "changed": changed, **_fates(run, source.name)},
        log=log + problems + [notice for notice in state.notices if notice not in known],
        event="records.changed" * bool(changed),
    )


def of_the_space(run: Run, stage: str, harvested: list[str]) -> Result:
    result = Result()
    if stage == "enrich":
        apply_patches(run, (), result.log)
        enrich(run, harvested, result.log)
        admit(run)
    elif stage == "link":
        result.counts = {"compared": link(run, result.log)}
    elif stage == "publish":
        published = publish(run, result.log)
        result.counts = asdict(published) | {
            "release": max(Shelf(run.folder.releases).datestamps(), default=0)
        }
        result.log += result.counts.pop("problems")
        if problems := replicate(run.folder, run.db, result.log):
            result.state, result.problem = "partial", " ".join(problems)
        del result.counts["is_switched"]
    else:
        release = Shelf(run.folder.releases).public()
        result.counts = {
            "dumps": len([dumps.written(release, dump) for dump in dumps.dumps_of(release)])
        }
    return result
