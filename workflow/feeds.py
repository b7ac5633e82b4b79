"""Records to try something on: a source's originals, or those of a file, folder or URL."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ..harvest.access import access_points
from ..harvest.collector import Visit
from ..mappings.crosswalk_choice import SAMPLE_SIZE
from ..mappings.mapping import Origin
from ..ontology.errors import SettingsError, StookError, suggestion
from ..ontology.records import Original
from ..store.database import record_store
from ..store.folder import SETTINGS_FILE, Folder
from ..store.originals import live_originals
from ..store.settings import Settings
from ..store.source_state import SourceState, source_state
from ..store.sources import Source, source_from
from ..store.yaml_file import Written, as_yaml, parse_yaml
from .recipe import Recipe, declared_model, recipe_of
from .toolkit import Toolkit

Keys = Mapping[str, Any] | None
"""Those of a source's file."""

FILES = "files"
"""The name of the source that records have when they come from none."""


@dataclass(slots=True)
class Intake:
    """What was met besides the records."""

    deleted: int = 0
    problems: list[str] = field(default_factory=list)
    """Each record or file that could not be used, with the reason."""
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Feed:
    recipe: Recipe
    originals: Iterator[Original]
    """Those that are not deleted. They are read when asked for, and nothing is stored."""
    intake: Intake
    space: Folder | None = None
    """The space in which they are stored, if they are."""

    def empty(self, target: str | Path) -> StookError:
        return StookError(
            " ".join([f"{target} has no record that can be read.", *self.intake.problems])
        )


def open_feed(
    target: str | Path,
    folder: str | Path = ".",
    keys: Keys = None,
) -> Feed:
    """`keys` outrank those that a source has."""
    source, settings, space = source_at(target, Path(folder), keys)
    toolkit, intake = (
        Toolkit(Path(folder).resolve(), settings.base_uri, settings.shacl_engine),
        Intake(),
    )
    state = SourceState(source.name)
    if space:
        with record_store(space) as db:
            state = source_state(db, source.name)
    space = space if state.formats else None
    originals = _stored(space, source.name) if space else _collected(source, toolkit.folder, intake)
    return _feed(source, state, toolkit, settings, originals, intake, space)


def source_at(
    target: str | Path, folder: Path, keys: Keys
) -> tuple[Source, Settings, Folder | None]:
    """The source, the settings that hold for it, and its space if it is one of a space's own."""
    space = Folder.open(folder) if (folder / SETTINGS_FILE).is_file() else None
    settings, names = (
        space.settings() if space else Settings(),
        list(space.source_files()) if space else [],
    )
    if space and (name := str(target)) in names:
        (source,) = space.sources([name])
        own = source.written.entries() | _as_source(keys)
        if keys and keys.get("mapping"):
            own.pop("model", None)
        return source_from(name, source.written.holding(own)), settings, space
    if "://" not in str(target) and not Path(target).exists():
        known = f" Nor is it a source. {suggestion(str(target), names)}" if names else ""
        raise SettingsError(f"{target}: there is no such file or folder.{known}")
    return _source_of_place(target, keys), settings, None


def _source_of_place(place: str | Path, keys: Keys) -> Source:
    location = str(place) if "://" in str(place) else str(Path(place).absolute())
    return source_from(
        FILES, Written(_as_source({**(keys or {}), "location": location}), Path("--with"))
    )


def feed_of_places(
    places: Sequence[str | Path],
    toolkit: Toolkit,
    settings: Settings,
    keys: Keys,
    intake: Intake,
) -> Feed:
    sources = [_source_of_place(place, keys) for place in places]
    originals = chain.from_iterable(_collected(source, Path.cwd(), intake) for source in sources)
    return _feed(sources[0], SourceState(FILES), toolkit, settings, originals, intake, None)


def _as_source(keys: Keys) -> dict[str, Written]:
    given = {
        key: value if isinstance(value, list | dict) else str(value)
        for key, value in (keys or {}).items()
        if value
    }
    if isinstance(mapping := given.get("mapping"), str) and Path(mapping).is_file():
        given["mapping"] = str(Path(mapping).resolve())
    return parse_yaml(as_yaml(given), Path("--with")).entries()


def _feed(
    source: Source,
    state: SourceState,
    toolkit: Toolkit,
    settings: Settings,
    originals: Iterator[Original],
    intake: Intake,
    space: Folder | None,
) -> Feed:
    own = source.settings
    title = own.title or state.title or source.name
    origin = Origin(source.name, title, settings.name, own.organisation or "")
    model, formats = declared_model(own, toolkit) or state.detected_model, state.formats
    if not model:
        sample = list(islice(originals, SAMPLE_SIZE))
        formats = sorted({original.format for original in sample})
        model, originals = toolkit.crosswalks.detect_model(sample, origin), chain(sample, originals)
    return Feed(recipe_of(own, settings, toolkit, origin, model, formats), originals, intake, space)


def _stored(space: Folder, name: str) -> Iterator[Original]:
    with record_store(space) as db:
        yield from live_originals(db, name)


def _collected(source: Source, folder: Path, intake: Intake) -> Iterator[Original]:
    has_begun = False
    for point in access_points(source, folder):
        try:
            for page in point.collect(Visit(folder)):
                intake.problems += page.problems
                intake.notices += page.notices
                intake.deleted += sum(original.deleted for original in page.originals)
                has_begun = has_begun or bool(page.originals)
                yield from (original for original in page.originals if not original.deleted)
        except StookError as error:
            if not has_begun:
                raise
            intake.problems.append(str(error))
