"""The second stage: from originals to descriptions, findings and fates."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from ..linkage.traits import block_keys, traits_of
from ..mappings.crosswalk_choice import SAMPLE_SIZE
from ..mappings.expressions import Unmappable
from ..mappings.mapping import Origin
from ..ontology.minting import digest, minted, record_id
from ..ontology.namespaces import STOOK
from ..ontology.records import Fate
from ..ontology.version import VERSION
from ..store import descriptions, originals
from ..store.descriptions import Described
from ..store.originals import StoredOriginal
from ..store.packing import pack
from ..store.source_state import SourceState, save_state
from ..store.sources import Source
from .context import Run
from .judging import Outcome, judge
from .recipe import Recipe, declared_model, recipe_of
from .workers import BATCH_SIZE


def describe(run: Run, source: Source, state: SourceState) -> int:
    """Describe what is new, changed or under a changed recipe, and say how much that was."""
    db, recipe = run.db, _recipe(run, source, state)
    crosswalks = run.toolkit.crosswalks
    names = [recipe.mapping, *map(recipe.mapping_for, state.formats)]
    profiles = [run.toolkit.validator(name).profile for name in recipe.profiles]
    fingerprint = digest(
        VERSION,
        repr(recipe.origin),
        *(
            file
            for name in sorted(set(filter(None, names)))
            for file in crosswalks.file_hashes(name)
        ),
        *(f"{profile.name} {profile.file_hash}" for profile in profiles),
    )
    if fingerprint != state.recipe:
        descriptions.mark_all_stale(db, source.name)
        state.recipe, state.gate = fingerprint, profiles[0].name
        state.profiles = [profile.name for profile in profiles]
    save_state(db, state)
    db.commit()
    total, done = descriptions.count_stale(db, source.name), 0
    batches = descriptions.stale_batches(db, source.name, BATCH_SIZE)
    for batch in run.workers.map(partial(describe_batch, recipe), batches):
        descriptions.save_described(db, batch, run.number)
        db.commit()
        done += len(batch)
        run.progress(f"Mapping and validating {source.name}", done, total)
    return done


def check_selectors(run: Run, source: Source) -> None:
    """A selector means nothing until the syntax is known, so a stored record has to show that."""
    if name := source.settings.mapping:
        for stored in originals.one_admitted(run.db, source.name):
            with suppress(Unmappable):
                run.toolkit.crosswalks.apply(
                    stored.unpacked(), Origin(source.name, "", ""), name, None
                )


def describe_deletions(run: Run, source: str) -> None:
    """For a source whose records are all deleted, which needs no recipe."""
    for batch in descriptions.stale_batches(run.db, source, BATCH_SIZE):
        gone = [Described(stored.number, Fate.DELETED) for stored in batch]
        descriptions.save_described(run.db, gone, run.number)


def _recipe(run: Run, source: Source, state: SourceState) -> Recipe:
    settings = source.settings
    origin = Origin(source.name, state.title, run.settings.name, settings.organisation or "")
    if not (model := declared_model(settings, run.toolkit)):
        model = state.detected_model = state.detected_model or _detected_model(run, origin)
    state.model = model
    return recipe_of(settings, run.settings, run.toolkit, origin, model)


def _detected_model(run: Run, origin: Origin) -> str | None:
    crosswalks = run.toolkit.crosswalks
    sample = [stored.unpacked() for stored in originals.sample(run.db, origin.source, SAMPLE_SIZE)]
    if not any(crosswalks.name_for(original.format) for original in sample):
        return None
    return crosswalks.detect_model(sample, origin)


def describe_batch(recipe: Recipe, batch: Sequence[StoredOriginal]) -> list[Described]:
    outcomes = judge(recipe, [stored.unpacked() for stored in batch])
    return [
        _described(stored.number, outcome, recipe.origin)
        for stored, outcome in zip(batch, outcomes, strict=True)
    ]


def _described(number: int, outcome: Outcome, origin: Origin) -> Described:
    description, findings = outcome.description, outcome.findings
    if description is None or outcome.fate is not Fate.ADMITTED:
        return Described(number, outcome.fate, outcome.reason, findings)
    ntriples, traits = description.ntriples(), traits_of(description, origin.source)
    local_id = description.text(STOOK.originalIdentifier)
    is_work = description.root == minted("work", record_id(origin.source, local_id))
    # Exports name the source by its title, so a new title is a change to each of its records.
    hash = digest(ntriples, origin.source_title)
    return Described(
        number,
        Fate.ADMITTED,
        "",
        findings,
        hash,
        pack(ntriples),
        traits.packed(),
        block_keys(traits) if is_work else (),
    )
