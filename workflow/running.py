"""The whole flow, from the sources to a public release."""

import logging
import time
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..enrich import subjects
from ..enrich.miner import ADDED_MINERS
from ..harvest.access import AccessPoint, access_points
from ..harvest.file_facts import require_extra
from ..mappings.steps import chosen
from ..ontology.errors import NotFound, SettingsError, suggestion
from ..ontology.records import Fate
from ..publish.shelf import Shelf
from ..publish.statistics import KIND
from ..store import edits, studies
from ..store.changes import begin_run
from ..store.database import record_store
from ..store.enriching_settings import MINERS
from ..store.file_store import FileStore
from ..store.folder import Folder
from ..store.groups import count_merged
from ..store.source_state import (
    SourceState,
    Status,
    count_fates,
    save_state,
    source_state,
    source_states,
)
from ..store.sources import ADDED, Source, source_of_added
from ..store.transfer import move_to_postgresql
from .admitting import admit
from .authority_files import authority_files, refresh_copies
from .cluster import Cluster
from .collecting import collect
from .context import Progress, Run, check_files_are_shared
from .describing import check_selectors, describe
from .enriching import enrich, put_in_force
from .linking import link
from .publishing import check_publishing, publish
from .registry import retire
from .releasing import Releaser
from .replicating import replicate
from .summary import RunSummary, SourceSummary
from .toolkit import Toolkit
from .workers import Workers
from .workflows import Workflow, workflow_for, workflows_of


def check_source(source: Source, toolkit: Toolkit) -> list[AccessPoint]:
    """Find any mistake in a source's settings, mapping or profiles before work begins."""
    given, settings = source.written.entries(), source.settings
    if settings.mapping:
        model = toolkit.crosswalks.named(settings.mapping, given["mapping"]).model
        if settings.model not in (None, model):
            raise given["model"].error(
                f"the mapping {settings.mapping!r} is for the {model} model."
            )
    for key in ("profiles", "gate"):
        for name in given[key].items() if key in given else ():
            toolkit.validator(name.text(), name)
    if (folder := settings.files.folder) and not (
        toolkit.folder / Path(folder).expanduser()
    ).is_dir():
        raise given["files"].error(f"there is no folder {folder!r}.")
    if folder or settings.files.fetch or settings.full_text.fetch:
        require_extra()
    return access_points(source, toolkit.folder)


@dataclass(frozen=True, slots=True)
class Request:
    """How a run is to go."""

    full: bool = False
    allow_deletions: bool = False
    workers: int | None = None
    executor: Executor | None = None
    progress: Progress | None = None
    cluster: str | None = None


def _workers(folder: Folder, toolkit: Toolkit, request: Request) -> Workers:
    """What the caller asks for outranks the settings."""
    address = request.cluster or (
        not (request.executor or request.workers) and folder.settings().cluster
    )
    if address:
        return Cluster(address, folder.path, (file.path for file in toolkit.authority_files))
    return Workers(request.workers, request.executor)


@contextmanager
def begun(folder: Folder, toolkit: Toolkit, request: Request) -> Iterator[Run]:
    if (address := folder.settings().storage.records) and (
        moved := move_to_postgresql(folder, address)
    ):
        logging.getLogger("stook").warning("%s", moved)
    FileStore.of(folder).offload()
    with _workers(folder, toolkit, request) as pool, record_store(folder) as db:
        progress = request.progress or (lambda *_: None)
        run = Run(
            begin_run(db),
            folder,
            folder.settings(),
            db,
            toolkit,
            pool,
            progress,
            request.full,
            request.allow_deletions,
        )
        if any(folder.data.glob("extracts/*")):
            check_files_are_shared(run)
        Releaser(folder, run.settings, db).settle()
        put_in_force(run)
        yield run


def toolkit_of(folder: Folder) -> Toolkit:
    settings = folder.settings()
    toolkit = Toolkit(
        folder.path, settings.base_uri, settings.shacl_engine, authority_files(folder)
    )
    toolkit.validator(settings.gate, folder.written().entries().get("gate"))
    check_publishing(folder, toolkit)
    toolkit.crosswalks.check_own_crosswalks()
    for key in ("also", "without"):
        for name in folder.written("enrich", key).items():
            chosen(name, [*MINERS, *ADDED_MINERS.names])
    if "subjects" in settings.enrich.miners:
        subjects.require_extra()
    _ = toolkit.linker
    return toolkit


def _excuse(source: Source, workflows: dict[str, Workflow]) -> str:
    """Why its records may not go straight on to be published."""
    if source.settings.state != "enabled":
        return f"is {source.settings.state}, so it was not harvested."
    if (workflow := workflow_for(source, workflows)).is_gated:
        return f"has the workflow {workflow.name}, so it was not harvested. Use `stook start {source.name}`."
    return ""


def run_flow(folder: Folder, names: Sequence[str], request: Request) -> RunSummary:
    began = time.monotonic()
    with folder.locked():
        toolkit, sources = toolkit_of(folder), folder.sources(names)
        if not sources and not folder.releases.exists():
            raise SettingsError(
                "This space has no sources yet. Add one with `stook add NAME LOCATION`."
            )
        workflows = workflows_of(folder)
        excuses = {source.name: _excuse(source, workflows) for source in sources}
        due = [
            (source, check_source(source, toolkit))
            for source in sources
            if not excuses[source.name]
        ]
        notices = [f"The source {name} {excuse}" for name, excuse in excuses.items() if excuse]
        notices += refresh_copies(folder, request.full)
        _ = toolkit.authorities
        with begun(folder, toolkit, request) as run:
            for source, _ in due:
                check_selectors(run, source)
            done = {source.name: _take_in(run, source, points) for source, points in due}
            return _finish(run, done, notices, began)


def remove_source(folder: Folder, name: str, request: Request) -> RunSummary:
    """Publish the deletion of a source's records, and put its file aside."""
    began = time.monotonic()
    with folder.locked(), begun(folder, toolkit_of(folder), request) as run:
        known = {state.name for state in source_states(run.db) if not state.is_removed}
        if name not in (known := known | set(folder.source_files())):
            raise NotFound(f"There is no source {name!r}. {suggestion(name, known)}")
        notice = f"The source {name} is removed, and its {retire(run, name):,} records are deleted."
        if kept := folder.put_aside(name):
            notice += f" Its file is kept as {kept}."
        return _finish(run, {}, [notice], began)


def relink(folder: Folder, request: Request) -> RunSummary:
    """Apply what curators have done and changed rules, and publish, with no harvest."""
    began = time.monotonic()
    with folder.locked(), begun(folder, toolkit_of(folder), request) as run:
        return _finish(run, {}, [], began)


def _finish(
    run: Run, done: dict[str, SourceSummary], notices: list[str], began: float
) -> RunSummary:
    apply_patches(run, done, notices)
    enrich(run, list(done), notices)
    admit(run)
    done = {name: _recounted(run, name, summary) for name, summary in done.items()}
    compared = link(run, notices)
    published = publish(run, notices)
    has_news = published.changes or any(summary.mapped for summary in done.values())
    unreplicated = replicate(run.folder, run.db, notices, if_behind=not has_news)
    published = replace(published, problems=(*published.problems, *unreplicated))
    shelf, files = Shelf(run.folder.releases), run.folder.source_files()
    number = max(shelf.datestamps(), default=0)
    status = _overall({summary.status for summary in done.values()})
    orphans = [
        f"The source {state.name} has no file. Its records stay public until `stook remove {state.name}`."
        for state in source_states(run.db)
        if state.name not in (*files, *ADDED.values()) and not state.is_removed
    ]
    return RunSummary(
        done,
        Status.PARTIAL if published.problems and status is Status.COMPLETE else status,
        number,
        published.is_switched,
        shelf.public().statistics.numbers(KIND).get("work", 0) if number else 0,
        count_merged(run.db),
        compared,
        published.changes,
        round(time.monotonic() - began, 2),
        notices + orphans,
        published.held,
        list(published.problems),
    )


def apply_patches(run: Run, done: Collection[str], notices: list[str]) -> None:
    """To the records of sources that this run has not harvested."""
    for name in (name for name in studies.patched_sources(run.db) if name not in done):
        state = source_state(run.db, name)
        if name in ADDED.values():
            describe(run, source_of_added(name), state, [])
        elif name in run.folder.source_files():
            (source,) = run.folder.sources([name])
            if state.ingested != state.harvests and _excuse(source, workflows_of(run.folder)):
                notices.append(f"Patches to {name} wait until its last harvest is ingested.")
            else:
                describe(run, source, state, check_source(source, run.toolkit))
        else:
            notices.append(f"Patches to {name} cannot be applied while it has no file.")
    if count := sum(bool(edit.overtaken) for edit in edits.read_edits(run.db, "patch")):
        notices.append(
            f"The sources have overtaken {count:,} of the patches. `stook edits --overtaken` lists them."
        )


def _recounted(run: Run, name: str, summary: SourceSummary) -> SourceSummary:
    """Only after mining is it known what a conditional source has admitted."""
    if not (state := source_state(run.db, name)).admit_if:
        return summary
    fates = count_fates(run.db, name)
    state.tally = state.tally and {
        **state.tally,
        "fates": {fate.value: count for fate, count in fates.items()},
    }
    save_state(run.db, state)
    return replace(summary, admitted=fates[Fate.ADMITTED], withheld=fates[Fate.WITHHELD])


def note_no_admission(run: Run, state: SourceState) -> bool:
    fates = count_fates(run.db, state.name)
    if has_none := bool(fates[Fate.REJECTED] and not fates[Fate.ADMITTED] + fates[Fate.WITHHELD]):
        problem = f"No record was admitted. `stook report {state.name}` says why."
        state.status, state.problems = (
            Status.FAILED,
            list(dict.fromkeys([*state.problems, problem])),
        )
        save_state(run.db, state)
        run.db.commit()
    return has_none


def _take_in(run: Run, source: Source, points: Sequence[AccessPoint]) -> SourceSummary:
    state, began = source_state(run.db, source.name), time.monotonic()
    harvested = collect(run, source, points, state)
    mapped = describe(run, source, state, points)
    note_no_admission(run, state)
    fates = count_fates(run.db, source.name)
    return SourceSummary(
        Status(state.status),
        fates[Fate.ADMITTED],
        fates[Fate.REJECTED],
        fates[Fate.FILTERED],
        fates[Fate.WITHHELD],
        fates[Fate.DELETED],
        state.model,
        harvested,
        mapped,
        state.problems,
        state.notices,
        round(time.monotonic() - began, 2),
    )


def _overall(statuses: set[Status]) -> Status:
    return Status.PARTIAL if len(statuses) > 1 else next(iter(statuses), Status.COMPLETE)
