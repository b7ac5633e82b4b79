"""Dereferencing: a thing's IRI leads to a document about it, in the format that is asked for."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from ..ontology.description import as_ntriples
from ..ontology.model import ontology, with_superclasses
from ..ontology.syntaxes import SYNTAXES, written
from ..publish.export_store import Entry
from ..publish.release import Release
from .negotiation import GRAPH_TYPES, VARY, negotiate
from .pages import page
from .site import READ, Public, root_url

router = APIRouter(include_in_schema=False)

_TYPES = {**GRAPH_TYPES, "text/html": "html", "application/xhtml+xml": "html"}


def live_entry(release: Release, id: str) -> Entry:
    entry = release.resolve(id)
    if entry is None:
        raise HTTPException(404, "Nothing has this identifier.", VARY)
    if not entry.is_live:
        raise HTTPException(410, "This was published once, and has been withdrawn.", VARY)
    return entry


@router.api_route("/id/{kind}/{id}", methods=READ)
def thing(request: Request, release: Public, kind: str, id: str) -> Response:
    entry = live_entry(release, id)
    return RedirectResponse(f"{root_url(request)}/doc/{entry.kind}/{entry.id}", 303, VARY)


@router.api_route("/doc/{kind}/{name}", methods=READ)
def document(request: Request, release: Public, kind: str, name: str) -> Response:
    id, _, extension = name.rpartition(".")
    syntax: str | None = extension
    if extension not in _TYPES.values() or release.exports.entry(name):
        id, syntax = name, negotiate(request.headers.get("accept"), _TYPES)
    entry = live_entry(release, id)
    if syntax is None:
        raise HTTPException(406, f"This document can be had as: {', '.join(_TYPES)}.", VARY)
    if syntax == "html":
        response: Response = page(
            request, "thing.html", record=entry.record(), sources=release.manifest.sources
        )
    else:
        body = written(
            as_ntriples(with_superclasses(entry.description())), syntax, release.manifest.base_uri
        )
        response = Response(body, media_type=SYNTAXES[syntax].media_type)
    location = f"{root_url(request)}/doc/{entry.kind}/{entry.id}.{syntax}"
    response.headers.update({**VARY, "Content-Location": location})
    return response


@router.api_route("/ns", methods=READ)
def namespace(request: Request, release: Public) -> Response:
    syntax, base = (
        negotiate(request.headers.get("accept"), GRAPH_TYPES) or "ttl",
        release.manifest.base_uri,
    )
    body = written(ontology().ntriples(), syntax, base)
    return Response(body, headers=VARY, media_type=SYNTAXES[syntax].media_type)
