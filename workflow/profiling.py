"""The fields of a source, and a draft of a mapping for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..mappings import notes
from ..mappings.census import Census, take_census
from ..mappings.crosswalk_choice import SAMPLE_SIZE
from ..mappings.drafting import draft
from ..ontology.records import Original
from .feeds import Keys, open_feed
from .judging import judge


@dataclass(frozen=True, slots=True)
class FieldProfile:
    census: Census
    unmapped: list[str]
    """The fields that the mapping leaves out, judged by the first records."""
    draft: str
    problems: list[str]


def profile(
    target: str | Path,
    *,
    model: str | None = None,
    limit: int | None = None,
    folder: str | Path = ".",
    keys: Keys = None,
) -> FieldProfile:
    """The fields of a source, file, folder or URL, and a draft of a mapping for them."""
    feed = open_feed(target, folder, {"model": model, **(keys or {})})
    recipe, sample = feed.recipe, list[Original]()

    def sampled() -> Iterator[Original]:
        for original in islice(feed.originals, limit):
            sample.extend([original] if len(sample) < SAMPLE_SIZE else [])
            yield original

    census = take_census(sampled())
    if not census.records:
        raise feed.empty(target)
    outcomes = judge(recipe, sample)
    unmapped = {f.path for o in outcomes for f in o.findings if f.rule == notes.UNMAPPED}
    crosswalk = recipe.toolkit.crosswalks.name_for(next(iter(census.formats)), recipe.model)
    if not any(outcome.description for outcome in outcomes):
        unmapped = {found.selector for found in census.fields}
    text = draft(census, recipe.model or "research", crosswalk, unmapped)
    return FieldProfile(census, sorted(unmapped), text, feed.intake.problems)
