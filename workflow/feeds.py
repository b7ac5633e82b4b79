"""Records to try something on: a source's originals, or those of a file, folder or URL."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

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

Keys = Mapping[str, str | list[str] | None] | None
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
    folder, target = Path(folder).resolve(), str(target)
    space = Folder.open(folder) if (folder / SETTINGS_FILE).is_file() else None
    settings = space.settings() if space else Settings()
    toolkit = Toolkit(folder, settings.base_uri, settings.shacl_engine)
    names = list(space.source_files()) if space else []
    if not space or target not in names:
        if "://" not in target and not Path(target).exists():
            known = f" Nor is it a source. {suggestion(target, names)}" if names else ""
            raise SettingsError(f"{target}: there is no such file or folder.{known}")
        return feed_of_places([target], toolkit, settings, keys, Intake())
    (source,) = space.sources([target])
    own = source.written.entries() | _as_source(keys)
    if keys and keys.get("mapping"):
        own.pop("model", None)
    source, intake = source_from(target, source.written.holding(own)), Intake()
    with record_store(space) as db:
        state = source_state(db, target)
    originals = _stored(space, target) if state.formats else _collected(source, folder, intake)
    return _feed(
        source, state, toolkit, settings, originals, intake, space if state.formats else None
    )


def feed_of_places(
    places: Sequence[str | Path],
    toolkit: Toolkit,
    settings: Settings,
    keys: Keys,
    intake: Intake,
) -> Feed:
    sources = []
    for place in map(str, places):
        written = parse_yaml(as_yaml({"location": place}), Path("--with"))
        sources.append(source_from(FILES, written.holding(_as_source(keys) | written.entries())))
    originals = chain.from_iterable(_collected(source, Path.cwd(), intake) for source in sources)
    return _feed(sources[0], SourceState(FILES), toolkit, settings, originals, intake, None)


def _as_source(keys: Keys) -> dict[str, Written]:
    given = {
        key: value if isinstance(value, list) else str(value)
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
    if not (model := declared_model(own, toolkit) or state.detected_model):
        sample = list(islice(originals, SAMPLE_SIZE))
        model, originals = toolkit.crosswalks.detect_model(sample, origin), chain(sample, originals)
    return Feed(recipe_of(own, settings, toolkit, origin, model), originals, intake, space)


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
