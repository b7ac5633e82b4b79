"""The whole flow, from the sources to a public release."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor

from ..harvest.access import AccessPoint, access_points
from ..ontology.errors import SettingsError
from ..ontology.records import Fate
from ..publish.shelf import Shelf
from ..store.changes import begin_run
from ..store.database import record_store
from ..store.folder import SETTINGS_FILE, Folder
from ..store.links import count_merged
from ..store.source_state import Status, count_fates, save_state, source_state, source_states
from ..store.sources import Source
from ..store.yaml_file import read_yaml
from .collecting import collect
from .context import Progress, Run
from .describing import describe
from .linking import link
from .publishing import publish, settle_ledger
from .summary import RunSummary, SourceSummary
from .toolkit import Toolkit
from .workers import Workers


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
    return access_points(source)


def run_flow(
    folder: Folder,
    names: Sequence[str],
    full: bool,
    workers: int | None,
    executor: Executor | None,
    progress: Progress,
) -> RunSummary:
    began, settings = time.monotonic(), folder.settings()
    with folder.locked():
        toolkit = Toolkit(folder.path, settings.base_uri, settings.shacl_engine)
        toolkit.validator(
            settings.gate, read_yaml(folder.path / SETTINGS_FILE).entries().get("gate")
        )
        toolkit.crosswalks.check_own_crosswalks()
        sources = [(source, check_source(source, toolkit)) for source in folder.sources(names)]
        with record_store(folder) as db, Workers(workers, executor) as pool:
            if not sources and not source_states(db):
                raise SettingsError(
                    "This space has no sources yet. Add one with `stook add NAME LOCATION`."
                )
            run = Run(begin_run(db), folder, settings, db, toolkit, pool, progress)
            settle_ledger(run)
            done = {source.name: _take_in(run, source, points, full) for source, points in sources}
            compared = link(run)
            published = publish(run)
            release, files = Shelf(folder.releases).public(), folder.source_files()
            return RunSummary(
                done,
                _overall({summary.status for summary in done.values()}),
                release.manifest.number,
                published is not None,
                release.search(limit=1).total,
                count_merged(db),
                compared,
                published or 0,
                round(time.monotonic() - began, 2),
                [
                    f"The source {state.name} has no file in sources/ any more. Its records stay public."
                    for state in source_states(db)
                    if state.name not in files
                ],
            )


def _take_in(run: Run, source: Source, points: Sequence[AccessPoint], full: bool) -> SourceSummary:
    state = source_state(run.db, source.name)
    harvested = collect(run, source, points, state, full)
    mapped = describe(run, source, state)
    fates = count_fates(run.db, source.name)
    if fates[Fate.REJECTED] and not fates[Fate.ADMITTED] + fates[Fate.WITHHELD]:
        state.status = Status.FAILED
        state.problems.append(f"No record was admitted. `stook report {source.name}` says why.")
        save_state(run.db, state)
        run.db.commit()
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
    )


def _overall(statuses: set[Status]) -> Status:
    return Status.PARTIAL if len(statuses) > 1 else next(iter(statuses), Status.COMPLETE)
