"""An access point of a source: its collector, and its checked options."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import orjson

from ..ontology.errors import SettingsError
from ..ontology.minting import digest
from ..ontology.registry import Registry
from ..store.sources import Source, SourceSettings
from ..store.yaml_file import Written
from .collector import AccessOptions, Collector, Page, Visit

COLLECTORS: Registry[Collector[Any]] = Registry(
    "protocol",
    "stook.collectors",
    {
        "oai-pmh": "stook.harvest.collectors.oai_pmh:COLLECTOR",
        "files": "stook.harvest.collectors.files:COLLECTOR",
        "rest": "stook.harvest.collectors.rest:COLLECTOR",
        "sql": "stook.harvest.collectors.sql:COLLECTOR",
        "sru": "stook.harvest.collectors.sru:COLLECTOR",
        "z39.50": "stook.harvest.collectors.z3950:COLLECTOR",
        "sparql": "stook.harvest.collectors.sparql:COLLECTOR",
    },
)

# These change how politely records are fetched, not which records there are.
_MANNERS = {"timeout", "retries", "retry_wait", "max_wait", "overlap_hours", "protocol"}


@dataclass(frozen=True, slots=True)
class AccessPoint:
    protocol: str
    options: AccessOptions

    @property
    def key(self) -> str:
        """Changes with any setting that voids the bookmark."""
        chosen = self.options.model_dump(mode="json", exclude=_MANNERS, exclude_defaults=True)
        return digest(self.protocol, orjson.dumps(chosen, option=orjson.OPT_SORT_KEYS))[:8]

    def collect(self, visit: Visit) -> Iterator[Page]:
        return COLLECTORS[self.protocol].collect(self.options, visit)


def access_points(source: Source) -> list[AccessPoint]:
    return [_access_point(written) for written in source.access_points]


def _access_point(written: Written) -> AccessPoint:
    given = written.entries()
    place = given.get("protocol") or given.get("location") or written
    protocol = place.text() if "protocol" in given else _protocol_of(place)
    try:
        collector = COLLECTORS["oai-pmh" if protocol == "oai" else protocol]
    except SettingsError as error:
        raise place.error(str(error)) from None
    known = [field.alias or name for name, field in collector.options.model_fields.items()]
    written.only(*known, *SourceSettings.model_fields)
    return AccessPoint(
        "oai-pmh" if protocol == "oai" else protocol, written.checked(collector.options)
    )


def _protocol_of(location: Written) -> str:
    text = location.value if isinstance(location.value, str) else ""
    if "://" not in text:
        return "files"
    try:
        scheme = urlsplit(text).scheme
    except ValueError as error:
        raise location.error(f"this is not a valid address: {error}.") from None
    return {"http": "oai-pmh", "https": "oai-pmh", "file": "files"}.get(scheme, scheme)
