"""The sources as a registry: listing them, and retiring one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..ontology.errors import SettingsError
from ..store import originals
from ..store.database import record_store
from ..store.folder import Folder
from ..store.secrets import without_passwords
from ..store.source_state import SourceState, count_fates, count_undeleted, save_state, source_state
from ..store.sources import Source, source_from
from ..store.yaml_file import read_yaml
from .context import Run
from .describing import describe_deletions


@dataclass(frozen=True, slots=True)
class SourceEntry:
    name: str
    title: str
    state: str
    kind: str | None
    organisation: str | None
    country: str | None
    contact: str | None
    locations: list[str]
    model: str | None
    admitted: int
    rejected: int
    filtered: int
    withheld: int
    deleted: int
    last_run: str | None
    status: str | None
    problems: list[str]


def sound_sources(folder: Folder, names: Sequence[str] | None = None) -> Iterator[Source]:
    files = folder.source_files()
    for name in files if names is None else names:
        with suppress(SettingsError):
            yield source_from(name, read_yaml(files[name]))


def list_sources(folder: Folder, sound_among: Sequence[str] | None = None) -> list[SourceEntry]:
    entries = []
    with record_store(folder) as db:
        for source in (
            folder.sources() if sound_among is None else sound_sources(folder, sound_among)
        ):
            settings, state = source.settings, source_state(db, source.name)
            places = (point.entries().get("location") for point in source.access_points)
            entries.append(
                SourceEntry(
                    source.name,
                    settings.title or state.title or source.name,
                    settings.state,
                    settings.kind,
                    settings.organisation,
                    settings.country,
                    settings.contact,
                    [without_passwords(str(place.value)) for place in places if place],
                    settings.model or state.model,
                    **{fate.value: count for fate, count in count_fates(db, source.name).items()},
                    last_run=state.harvested or None,
                    status=state.status or None,
                    problems=state.problems,
                )
            )
    return entries


def retire(run: Run, name: str) -> int:
    """Delete a source's records, and say how many. Their originals and IRIs stay."""
    state = source_state(run.db, name)
    count = count_undeleted(run.db, name)
    if state.harvested:
        originals.delete_all(run.db, name)
        describe_deletions(run, name)
        save_state(
            run.db,
            SourceState(
                name, state.title, is_removed=True, harvests=state.harvests, ingested=state.ingested
            ),
        )
        run.db.commit()
    return count
