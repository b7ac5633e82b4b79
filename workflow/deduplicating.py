"""Finding the duplicates in files, with no space."""

import gc
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import orjson

from ..linkage.decision import KINDS, Linker
from ..linkage.extraction import columns_in, entity_traits, is_work, row_traits, work_traits
from ..linkage.in_memory import link_all
from ..linkage.traits import Traits
from ..mappings.expressions import Unmappable
from ..ontology.errors import SettingsError, suggestion
from ..ontology.minting import kind_and_id
from ..ontology.records import Original
from ..store.folder import LINKAGE
from .feeds import Feed, Keys, open_feed

_NAMES = {"publication": "result", "organization": "organisation"}
_NEEDED = {"result": "title", "project": "title", "person": "name", "organisation": "name"}


@dataclass(frozen=True, slots=True)
class Match:
    first: str
    second: str
    verdict: str
    """`same` if they are in one cluster, and otherwise `doubtful`."""
    rule: str
    confidence: float
    evidence: dict[str, str]


@dataclass(frozen=True, slots=True)
class Clusters:
    clusters: dict[str, str]
    """For each record's id, the least id of its cluster."""
    matches: list[Match]
    problems: list[str] = field(default_factory=list)


def kind_named(name: str) -> str:
    if (kind := _NAMES.get(name, name)) not in KINDS:
        raise SettingsError(
            f"There is no kind {name!r}. {suggestion(name, ['publication', *KINDS])}"
        )
    return kind


def dedup(
    path: str | Path,
    *,
    kind: str = "publication",
    rules: str | Path | None = None,
    folder: str | Path = ".",
    keys: Keys = None,
) -> Clusters:
    """Cluster the records of a file or folder, or the rows of a table."""
    kind = kind_named(kind)
    linker = Linker(Path(folder) / LINKAGE, {kind: Path(rules)} if rules else None)
    # Looking for cycles among a million small objects that have none takes a third of the time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        things, problems = things_in(path, kind, folder, keys)
        groups, pairs = link_all(things, linker)
    finally:
        if was_collecting:
            gc.enable()
    leaders = {
        number: leader
        for group in groups
        for leader in [min(things[n].id for n in group)]
        for number in group
    }
    best = {
        (a, b): found
        for a, b, found in sorted(
            pairs, key=lambda pair: (pair.decision.confidence, pair.decision.weight)
        )
    }
    matches = [
        Match(
            things[a].id,
            things[b].id,
            "same" if leaders[a] == leaders[b] else "doubtful",
            found.rule,
            found.confidence,
            found.evidence,
        )
        for (a, b), found in sorted(best.items())
    ]
    return Clusters({traits.id: leaders[n] for n, traits in enumerate(things)}, matches, problems)


def things_in(
    path: str | Path, kind: str, folder: str | Path, keys: Keys
) -> tuple[list[Traits], list[str]]:
    model = (
        {}
        if keys and keys.get("mapping")
        else {"model": "heritage" if kind == "heritage" else "research"}
    )
    feed = open_feed(path, folder, {**model, **(keys or {})})
    things, taken, problems = [], Counter[str](), feed.intake.problems
    for original, traits in _with_traits(feed, kind):
        taken[traits.id] += 1
        if taken[traits.id] > 1:
            problems.append(
                f"{original.place}: the id {traits.id} is there already, so this is {traits.id}~{taken[traits.id]}."
            )
            traits = traits._replace(id=f"{traits.id}~{taken[traits.id]}")
        things.append(traits)
    if not things:
        raise feed.empty(path)
    return things, problems


def _with_traits(feed: Feed, kind: str) -> Iterator[tuple[Original, Traits]]:
    """A record that cannot be used stays in the result, as a cluster of its own."""
    known: dict[Sequence[str], dict[str, str]] = {}
    for original in feed.originals:
        id = original.local_id
        if (
            original.format == "table"
            and not original.defect
            and not feed.recipe.mapping
            and kind in _NEEDED
        ):
            row = orjson.loads(original.payload)
            if (headers := tuple(row)) not in known:
                known[headers] = columns_in(headers)
                if not known[headers].keys() & {
                    _NEEDED[kind],
                    "affiliation" * (kind == "organisation"),
                }:
                    raise SettingsError(
                        f"{original.place}: a column named {_NEEDED[kind]} is needed, and the columns are: "
                        f"{', '.join(headers)}. Name another --kind, or a --mapping."
                    )
            cells = {
                name: cell
                for name, header in known[headers].items()
                if isinstance(cell := row[header], str)
            }
            yield original, row_traits(cells.get("id", "").strip() or id, kind, cells)
            continue
        try:
            graph = feed.recipe.map(original).description
        except Unmappable as error:
            feed.intake.problems.append(f"{id} ({original.place}): {str(error).rstrip('.')}.")
            graph = None
        if graph and is_work(graph):
            traits = work_traits(graph, "")
        else:
            own = (
                (t for t in entity_traits(graph) if (t.kind, t.id) == kind_and_id(graph.root))
                if graph
                else iter(())
            )
            traits = next(own, Traits(id, kind))
        yield original, traits._replace(id=id)
