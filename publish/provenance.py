"""OAI-PMH's `about` block: where a record was harvested, and how it had come there."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from urllib.parse import quote

import orjson

from ..mappings.writers.xml_text import element, root_tag
from ..ontology.namespaces import OAI
from ..ontology.records import Hop, Original
from ..ontology.terms import safe_iri
from ..store.changes import Copy
from ..store.packing import pack, unpack

_START = root_tag("provenance", f"{OAI}provenance", f"{OAI}provenance.xsd")
_ROOT_NAME = re.compile(rb"<(?:([\w.-]+):)?[\w.-]+\s[^>]*")
_MOMENT = re.compile(
    r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?(Z|[+-](0\d|1[0-3]):\d\d)?)?", re.ASCII
)


def packed_hops(original: Original) -> bytes:
    namespace = f"urn:x-format:{original.format}"
    if (root := _ROOT_NAME.match(original.payload)) and (
        declared := re.search(
            rb'\sxmlns%b="([^"]+)"' % ((root[1] and b":" + root[1]) or b""), root[0]
        )
    ):
        namespace = declared[1].decode(errors="replace")
    own = Hop(original.harvested, original.via, original.local_id, original.datestamp, namespace)
    return orjson.dumps([tuple(hop) for hop in (own, *original.earlier)])


def packed_origins(copies: Sequence[Copy]) -> bytes:
    origins = [(copy.source, orjson.Fragment(copy.hops)) for copy in copies if copy.hops]
    return pack(orjson.dumps(origins)) if origins else b""


def origins_of(packed: bytes, base: str) -> Iterator[tuple[str, list[Hop]]]:
    """For each record behind a thing, its source and its hops, the last first."""
    for source, hops in orjson.loads(unpack(packed)) if packed else ():
        own, *earlier = map(Hop._make, hops)
        # What is no OAI-PMH provider is named by its IRI, since its place may be private.
        yield (
            source,
            [own._replace(base_url=own.base_url or f"{base}/id/source/{source}"), *earlier],
        )


def about_blocks(packed: bytes, base: str) -> str:
    return "".join(
        [
            f"<about>{_START}{_nested(hops)}</provenance></about>"
            for _, hops in origins_of(packed, base)
        ]
    )


def _nested(hops: Sequence[Hop]) -> str:
    if not hops or not _is_moment((hop := hops[0]).harvested):
        return ""
    return (
        f'<originDescription harvestDate="{hop.harvested}" altered="{str(hop.is_altered).lower()}">'
        + element("baseURL", _as_uri(hop.base_url))
        + element("identifier", _as_uri(hop.identifier))
        + element("datestamp", hop.datestamp if _is_moment(hop.datestamp) else hop.harvested)
        + element("metadataNamespace", _as_uri(hop.namespace))
        + _nested(hops[1:])
        + "</originDescription>"
    )


def _as_uri(text: str) -> str:
    return safe_iri(text) or quote(text, errors="replace")


def _is_moment(text: str) -> bool:
    try:
        return bool(_MOMENT.fullmatch(text) and datetime.fromisoformat(text))
    except ValueError:
        return False
