"""A source, as its file in `sources/` describes it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from ..ontology.errors import SettingsError
from .settings import Texts
from .yaml_file import Section, Written

Model = Literal["heritage", "research"]

# A name is also a file name, an OAI-PMH setSpec and part of an IRI.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")


class SourceSettings(Section):
    """The keys that do not depend on the protocol."""

    title: str | None = Field(
        None, description="The name that readers see. By default, the provider's own."
    )
    model: Model | None = Field(None, description="Detected from the first harvest if not given.")
    mapping: str | None = Field(None, description="A mapping's name. By default, chosen by format.")
    profiles: Texts | None = Field(
        None, description="Profiles to report on. By default, `edm` for heritage sources."
    )
    gate: str | None = Field(None, description="Overrides the space's `gate` for this source.")
    schedule: str | None = Field(
        None, description="How often to harvest. It is accepted, but only `stook run` harvests."
    )


@dataclass(frozen=True, slots=True)
class Source:
    name: str
    settings: SourceSettings
    access_points: tuple[Written, ...]
    """Where and how to collect. The collector for each checks its keys."""
    written: Written


def check_name(name: str, place: Path | None = None) -> None:
    if not _NAME.fullmatch(name):
        raise SettingsError(
            f"{f'{place}: ' if place else ''}{name!r} cannot be the name of a source. "
            "Use the letters a to z, digits, full stops, hyphens and underscores."
        )


def source_from(name: str, written: Written) -> Source:
    check_name(name, written.file)
    entries = dict(written.entries())
    common = {key: entries.pop(key) for key in SourceSettings.model_fields if key in entries}
    settings = written.holding(common).checked(SourceSettings)
    return Source(name, settings, (written.holding(entries),), written)
