"""The second stage: from originals to descriptions, findings and fates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from ..linkage.traits import block_keys, traits_of
from ..mappings.crosswalk_choice import SAMPLE_SIZE
from ..mappings.expressions import Unmappable
from ..mappings.mapping import Origin
from ..ontology.description import Description
from ..ontology.findings import Finding, Rule, Severity
from ..ontology.minting import digest, minted, record_id
from ..ontology.namespaces import STOOK
from ..ontology.records import Fate, Original
from ..ontology.terms import literal
from ..ontology.version import VERSION
from ..shapes.validation import validate
from ..store import descriptions, originals
from ..store.descriptions import Described
from ..store.originals import StoredOriginal
from ..store.packing import pack
from ..store.source_state import SourceState, save_state
from ..store.sources import Source
from .context import Run
from .toolkit import Toolkit
from .workers import BATCH_SIZE

UNREADABLE = Rule(
    "read.unreadable",
    Severity.VIOLATION,
    "The record cannot be read.",
    "Mend the record at the place that is named. It is kept as it came, and tried again when it changes.",
)
UNMAPPABLE = Rule(
    "map.failed",
    Severity.VIOLATION,
    "The record cannot be mapped.",
    "Offer the record in a standard format, or ask the operator for a mapping of this one.",
)

_USUAL_PROFILES = {"heritage": ("edm",)}


@dataclass(frozen=True, slots=True)
class Recipe:
    """All that a worker needs to describe a source's records."""

    toolkit: Toolkit
    origin: Origin
    mapping: str | None
    model: str | None
    profiles: tuple[str, ...]
    """The gate comes first."""


def describe(run: Run, source: Source, state: SourceState) -> int:
    """Describe what is new, changed or under a changed recipe, and say how much that was."""
    db, recipe = run.db, _recipe(run, source, state)
    crosswalks = run.toolkit.crosswalks
    names = (
        [recipe.mapping]
        if recipe.mapping
        else [crosswalks.name_for(f, recipe.model) for f in state.formats]
    )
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


def describe_deletions(run: Run, source: str) -> None:
    """For a source whose records are all deleted, which needs no recipe."""
    for batch in descriptions.stale_batches(run.db, source, BATCH_SIZE):
        gone = [Described(stored.number, Fate.DELETED) for stored in batch]
        descriptions.save_described(run.db, gone, run.number)


def _recipe(run: Run, source: Source, state: SourceState) -> Recipe:
    settings, crosswalks = source.settings, run.toolkit.crosswalks
    origin = Origin(source.name, state.title, run.settings.name, settings.organisation or "")
    if settings.mapping:
        state.model = crosswalks.named(settings.mapping).model
    elif settings.model:
        state.model = settings.model
    elif settings.kind not in (None, "aggregator"):
        state.model = "heritage" if settings.kind == "heritage-collection" else "research"
    else:
        state.model = state.detected_model = state.detected_model or _detected_model(run, origin)
    reported = (
        _USUAL_PROFILES.get(state.model or "", ())
        if settings.profiles is None
        else settings.profiles
    )
    profiles = dict.fromkeys((settings.gate or run.settings.gate, "admission", *reported))
    return Recipe(run.toolkit, origin, settings.mapping, state.model, tuple(profiles))


def _detected_model(run: Run, origin: Origin) -> str | None:
    crosswalks = run.toolkit.crosswalks
    sample = [stored.unpacked() for stored in originals.sample(run.db, origin.source, SAMPLE_SIZE)]
    if not any(crosswalks.name_for(original.format) for original in sample):
        return None
    return crosswalks.detect_model(sample, origin)


def describe_batch(recipe: Recipe, batch: Sequence[StoredOriginal]) -> list[Described]:
    done: list[Described] = []
    mapped: list[tuple[int, Description, list[Finding]]] = []
    for stored in batch:
        original = stored.unpacked()
        if original.deleted:
            done.append(Described(stored.number, Fate.DELETED))
            continue
        try:
            result = recipe.toolkit.crosswalks.apply(
                original, recipe.origin, recipe.mapping, recipe.model
            )
        except Unmappable as error:
            done.append(_unusable(stored.number, original, error))
            continue
        if result.description is None:
            done.append(
                Described(stored.number, Fate.FILTERED, "The mapping's `keep` leaves it out.")
            )
        else:
            mapped.append(
                (stored.number, result.description, [*original.findings, *result.findings])
            )
    validators = [recipe.toolkit.validator(name) for name in recipe.profiles]
    gates = (validators[0].profile.name, "admission")
    verdicts = validate(validators, [description for _, description, _ in mapped])
    for (number, description, noted), found in zip(mapped, verdicts, strict=True):
        barred = [
            f.rule.message
            for f in found
            if f.rule.profile in gates and f.rule.severity is Severity.VIOLATION
        ]
        if barred:
            done.append(
                Described(number, Fate.REJECTED, " ".join(dict.fromkeys(barred)), noted + found)
            )
        else:
            done.append(_admitted(number, description, noted + found, recipe.origin))
    return done


def _unusable(number: int, original: Original, error: Unmappable) -> Described:
    cause = str(error).rstrip(".")
    reason = f"{cause[0].upper()}{cause[1:]} ({original.place})."
    finding = Finding(UNREADABLE if original.defect else UNMAPPABLE, literal(reason))
    return Described(number, Fate.REJECTED, reason, [*original.findings, finding])


def _admitted(
    number: int, description: Description, findings: list[Finding], origin: Origin
) -> Described:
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
