"""Search, suggestions, and the export of what a search finds."""

from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from ...ontology.model import kinds
from ...publish.release import Release
from ...publish.search import searching
from ...publish.search.searching import ANY_KIND, Cursor, Search
from ...publish.search.suggesting import suggestions
from ..site import Public, root_url, site_of
from .answers import Found, Suggestions, api_router, get
from .exports import AS_A_FILE, FormatName, exported

router = api_router()

_KINDS = [*kinds(), "thing", ANY_KIND]
DATE = r"^([0-9]{4}(-[0-9]{2}){0,2})?$"


class Asked(BaseModel):
    """Every facet in the settings is a filter too. Any one of a filter's values must fit."""

    q: str = Field(
        "",
        max_length=1000,
        description='Words and "phrases", all of which must be found; `field:word`, `-word`, `a OR b` and `word*`.',
    )
    kind: str = Field(
        "work", pattern=f"^({'|'.join(_KINDS)})?$", description=f"One of: {', '.join(_KINDS)}."
    )
    source: list[str] = []
    model: list[str] = []
    type: list[str] = []
    year: list[str] = []
    language: list[str] = []
    access: list[str] = []
    licence: list[str] = []
    funder: list[str] = []
    stream: list[str] = []
    project: list[str] = Field([], description="A project's id.")
    related: list[str] = Field([], description="The id of a thing that results must link to.")
    tag: list[str] = Field([], description="As SCHEME:TAG.")
    has: list[str] = Field([], description="A field that results must have, such as `file`.")
    start: str = Field("", alias="from", pattern=DATE, description="A year, month or day.")
    until: str = Field("", pattern=DATE, description="Likewise; it counts as inside the range.")
    sort: Literal["relevance", "title", "-title", "date", "-date", "id"] = "relevance"

    def search(self, request: Request, release: Release) -> Search:
        layout, given = release.manifest.layout, request.query_params
        # For an export, `format` is that of the file.
        names = [
            n
            for n in (*layout.filters, *layout.texts)
            if n in given and not (n == "format" and hasattr(self, n))
        ]
        # A form sends its empty fields too.
        filters = {name: list(filter(None, given.getlist(name))) for name in names}
        return Search(self.q, filters, self.start, self.until, self.sort)


class Paged(Asked):
    facet: list[str] = Field(
        [], description="The facets to count in place of the usual ones; `none` for none."
    )
    facet_size: int = Field(100, ge=1, le=10_000, description="The most values of each facet.")
    highlight: bool = True
    limit: int = Field(20, ge=1, le=1000)
    offset: int = Field(0, ge=0)
    cursor: str = Field("", description="As `next` gives it.")


class Exported(Asked):
    format: FormatName = "json"


class Typed(Asked):
    limit: int = Field(10, ge=1, le=50)


def next_page(request: Request, path: str, **changed: str) -> str:
    kept = [
        (name, v)
        for name, v in request.query_params.multi_items()
        if name not in ("offset", *changed)
    ]
    return f"{root_url(request)}{router.prefix}{path}?{urlencode([*kept, *changed.items()])}"


@get(router, "/search")
def search(request: Request, asked: Annotated[Paged, Query()]) -> Found:
    """Search for works, or for things of another kind. An empty `q` matches all."""
    cursor = Cursor.of_token(asked.cursor) if asked.cursor else None
    release = request.scope["release"] = site_of(request).shelf.for_reader_of(
        cursor and cursor.release
    )
    facets = list(filter(None, asked.facet))
    found = searching.search(
        release,
        asked.search(request, release),
        asked.limit,
        asked.offset,
        cursor,
        facets=[name for name in facets if name != "none"] if facets else None,
        facet_size=asked.facet_size,
        highlight=asked.highlight,
    )
    following = found.cursor and next_page(request, "/search", cursor=found.cursor)
    return Found.model_validate(
        {"total": found.total, "results": found.results, "facets": found.facets, "next": following}
    )


@get(router, "/suggest")
def suggest(request: Request, release: Public, asked: Annotated[Typed, Query()]) -> Suggestions:
    """What someone who has typed `q` so far may mean."""
    completions, results = suggestions(release, asked.search(request, release), asked.limit)
    return Suggestions.model_validate({"completions": completions, "results": results})


@get(router, "/export", **AS_A_FILE)
def export(request: Request, release: Public, asked: Annotated[Exported, Query()]) -> Response:
    """All that a search finds, as one file."""
    wanted, most = asked.search(request, release), site_of(request).settings.search.max_export
    if (total := searching.count(release, wanted)) > most:
        raise HTTPException(
            400,
            f"This finds {total:,}, and an export takes {most:,} at most. Narrow it, or take a dump.",
        )
    return exported(release, searching.every_entry(release, wanted), asked.format, "results")
