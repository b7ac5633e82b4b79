"""The last stage: from what has changed to a new public release."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..ontology.minting import digest
from ..ontology.model import CLOSURE
from ..ontology.version import VERSION
from ..publish.builder import Builder
from ..publish.release import FORMAT, DamagedRelease, Manifest, Release
from ..publish.rendering import render
from ..publish.shelf import NoRelease, Shelf
from ..store import changes, ledger
from ..store.source_state import source_states
from .context import Run
from .workers import BATCH_SIZE


def settle_ledger(run: Run) -> None:
    """Bring the ledger into line with what is public, in case a run died around its switch."""
    with suppress(DamagedRelease):
        ledger.save_datestamps(run.db, Shelf(run.folder.releases).datestamps())
    ledger.forget_unpublished(run.db, max(ledger.read_datestamps(run.db), default=0))
    run.db.commit()


def identifier_change(run: Run) -> list[str]:
    """A notice if the next release renames every OAI-PMH record."""
    try:
        old = Shelf(run.folder.releases).public().manifest.repository_id
    except (NoRelease, DamagedRelease):
        return []
    if old == (new := run.settings.repository_id):
        return []
    return [
        f"Every OAI-PMH identifier now begins oai:{new}:, and harvesters are not told that the old "
        f"ones are gone. To keep those, set `oai: {{repository_id: {old}}}` in stook.yaml."
    ]


def publish(run: Run, notices: list[str]) -> int | None:
    """Say how many records went into a new release, or None if the public one is up to date."""
    db, shelf = run.db, Shelf(run.folder.releases)
    stamps = ledger.read_datestamps(db)
    manifest = _manifest(run, max(stamps, default=0) + 1)
    previous = _to_build_on(run, shelf, manifest)
    since = previous.manifest.run if previous else 0
    total, done = changes.count_changes(db, since), 0
    if previous and not total:
        last = previous.manifest
        if last == replace(
            manifest, number=last.number, run=last.run, run_started=last.run_started
        ):
            return None
    builder = Builder(db, shelf.stage(manifest.number), manifest, previous, run.toolkit.writers)
    trust = {state.name: state.trust for state in source_states(db)}
    batches = map(builder.with_entries, changes.changes_since(db, since, BATCH_SIZE, trust))
    for delta in run.workers.map(partial(render, builder.outlet), batches):
        builder.apply(delta)
        done += len(delta.rendered)
        run.progress("Building the release", done, max(total, done))
    run.progress("Loading the triple store", 0, None)
    builder.finish(changes.regrouped_entities(db, since))
    notices += [
        f"OAI-PMH serves {count:,} records as deleted in the format {name}. The first is {first}."
        for name, (count, first) in builder.unwritten.items()
    ]
    db.commit()
    ledger.save_datestamps(db, shelf.switch(manifest.number, stamps))
    db.commit()
    shelf.prune(run.settings.keep_releases)
    return done


def _manifest(run: Run, number: int) -> Manifest:
    settings, states = run.settings, source_states(run.db)
    writers = run.toolkit.writers
    formats = {
        name: [writers[name].schema, writers[name].namespace]
        for name in dict.fromkeys(("oai_dc", *settings.oai.formats))
    }
    files = (hash for name in formats for hash in writers.file_hashes(name))
    return Manifest(
        FORMAT,
        number,
        settings.base_uri,
        settings.name,
        settings.repository_id,
        digest(VERSION, settings.base_uri, settings.name, CLOSURE.read_bytes(), *formats, *files),
        run.number,
        changes.run_started(run.db, run.number) or "",
        formats,
        {state.name: state.title for state in states},
        {state.name: state.registered for state in states},
    )


def _to_build_on(run: Run, shelf: Shelf, manifest: Manifest) -> Release | None:
    try:
        release = shelf.public()
    except (NoRelease, DamagedRelease):
        return None
    last = release.manifest
    # A record store restored from a backup has not seen the run that made the release.
    is_from_this_store = changes.run_started(run.db, last.run) == last.run_started
    return release if last.recipe == manifest.recipe and is_from_this_store else None
