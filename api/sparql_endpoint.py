"""The SPARQL 1.1 Protocol, read-only."""

from collections.abc import Iterator
from typing import IO

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import StreamingResponse

from ..ontology.syntaxes import SYNTAXES, written
from ..sparql.pool import PoolFull, QueryStopped
from ..sparql.queries import TABLE_FORMATS, BadQuery, NoFormat, Query
from .negotiation import GRAPH_TYPES, VARY, negotiate
from .site import Body, Public, arguments, media_type_of, root_url, site_of

router = APIRouter(include_in_schema=False)

_TABLE_TYPES = {
    "application/sparql-results+json": "json",
    "application/sparql-results+xml": "xml",
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
    "application/json": "json",
    "application/xml": "xml",
}
_SD = "http://www.w3.org/ns/sparql-service-description#"


@router.api_route("/sparql", methods=["GET", "HEAD", "POST"])
def sparql(request: Request, release: Public, body: Body) -> Response:
    given, accept = arguments(request, body), request.headers.get("accept")
    if not given and request.method != "POST":
        return _service_description(request, negotiate(accept, GRAPH_TYPES) or "ttl")

    def all_of(name: str) -> list[str]:
        return [value for key, value in given if key == name]

    table_format, graph_format = negotiate(accept, _TABLE_TYPES), negotiate(accept, GRAPH_TYPES)
    for named in all_of("format"):
        table_format = named if named in TABLE_FORMATS else table_format
        graph_format = named if named in SYNTAXES else graph_format
    query = Query(
        _query_text(request, body, all_of("query"), bool(all_of("update"))),
        release.manifest.base_uri,
        table_format,
        graph_format,
        all_of("default-graph-uri"),
        all_of("named-graph-uri"),
    )
    try:
        answer = site_of(request).pool.run(release.graph, query)
    except BadQuery as error:
        raise HTTPException(406 if isinstance(error, NoFormat) else 400, str(error), VARY) from None
    except PoolFull as error:
        raise HTTPException(503, str(error), {"Retry-After": "5"}) from None
    except QueryStopped as error:
        # The protocol's status for a query that the service declines to run to its end.
        raise HTTPException(500, str(error)) from None
    headers = {"Content-Length": str(answer.file.stat().st_size), **VARY}
    file = answer.file.open("rb")
    answer.file.unlink()
    return StreamingResponse(_chunks(file), headers=headers, media_type=answer.media_type)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(1 << 18):
            yield chunk


def _query_text(request: Request, body: bytes, queries: list[str], is_update: bool) -> str:
    posted = media_type_of(request) if request.method == "POST" else None
    if is_update or posted == "application/sparql-update":
        raise HTTPException(400, "This graph is read-only, so updates are refused.")
    if posted == "application/sparql-query":
        try:
            queries = [*queries, body.decode()]
        except UnicodeDecodeError:
            raise HTTPException(400, "A query must be sent in UTF-8.") from None
    elif posted not in (None, "application/x-www-form-urlencoded"):
        raise HTTPException(415, "Post a form, or the query as application/sparql-query.")
    if len(queries) != 1:
        raise HTTPException(400, "Send exactly one `query`.")
    return queries[0]


def _service_description(request: Request, syntax: str) -> Response:
    root = root_url(request)
    service = f"<{root}/sparql#service>"
    ntriples = (
        f"{service} <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{_SD}Service> .\n"
        f"{service} <{_SD}endpoint> <{root}/sparql> .\n"
        f"{service} <{_SD}supportedLanguage> <{_SD}SPARQL11Query> .\n"
    )
    return Response(
        written(ntriples, syntax, root), headers=VARY, media_type=SYNTAXES[syntax].media_type
    )
