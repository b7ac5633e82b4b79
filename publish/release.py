"""A release, open for reading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import orjson

from ..ontology.errors import StookError
from .export_store import CONTRIBUTION, Entry, ExportStore
from .search_index import SearchIndex

FORMAT = 1
GRAPH, INDEX, EXPORTS, MANIFEST = "graph", "index", "exports.sqlite", "manifest.json"

_IN_RESULTS = (
    "id",
    "uri",
    "kind",
    "title",
    "creators",
    "date",
    "year",
    "type",
    "access",
    "model",
    "sources",
)


@dataclass(frozen=True, slots=True)
class Manifest:
    format: int
    number: int
    base_uri: str
    name: str
    repository_id: str
    recipe: str
    """A hash of what every entry depends on. A release builds on the last only if it is equal."""
    run: int
    run_started: str
    formats: dict[str, list[str]]
    """The schema and namespace of each OAI-PMH format."""
    sources: dict[str, str]
    """Titles by name."""
    registry: dict[str, dict[str, str]]
    """The kind, organisation and country of each source."""


@dataclass(frozen=True, slots=True)
class Results:
    total: int
    results: list[dict[str, Any]]
    facets: dict[str, dict[str, int]]


class Release:
    def __init__(self, path: Path, datestamps: Mapping[int, str]) -> None:
        self.path = path
        self.datestamps = datestamps
        """When each release up to this one became public."""
        try:
            found = orjson.loads((path / MANIFEST).read_bytes())
            if found["format"] > FORMAT:
                raise StookError(
                    f"The release in {path} was made by a newer Stook. Upgrade this one."
                )
            self.manifest = Manifest(**found)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise DamagedRelease(path, error) from None

    @property
    def graph(self) -> Path:
        return self.path / GRAPH

    @cached_property
    def exports(self) -> ExportStore:
        return ExportStore(self.path / EXPORTS)

    @cached_property
    def _index(self) -> SearchIndex:
        return SearchIndex(self.path / INDEX)

    def resolve(self, id: str) -> Entry | None:
        """The entry of a thing or, for a member of a group of duplicates, that of the group."""
        entry = self.exports.entry(id)
        if entry and entry.kind == CONTRIBUTION:
            return None
        return self.exports.entry(entry.merged_into) if entry and entry.merged_into else entry

    def search(
        self,
        text: str = "",
        filters: Mapping[str, Sequence[str]] | None = None,
        offset: int = 0,
        limit: int = 20,
    ) -> Results:
        hits = self._index.search(text, {"kind": ["work"], **(filters or {})}, offset, limit)
        entries = self.exports.entries(hits.ids)
        records = (entries[id].record() for id in hits.ids)
        results = [{key: record[key] for key in _IN_RESULTS if key in record} for record in records]
        return Results(hits.total, results, hits.facets)


class DamagedRelease(StookError):
    def __init__(self, path: Path, cause: Exception) -> None:
        super().__init__(
            f"The release in {path} is damaged ({cause}). `stook run` builds a new one."
        )
