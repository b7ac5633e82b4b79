"""The REST API for portals."""

from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from .linked_data import live_entry
from .site import Public, root_url

router = APIRouter(prefix="/api/v1")


class Search(BaseModel):
    q: str = Field(
        "", max_length=1000, description='Words and "phrases", all of which must be found.'
    )
    kind: Literal[
        "work",
        "project",
        "person",
        "organisation",
        "funding",
        "source",
        "repository",
        "event",
        "equipment",
        "agent",
        "place",
        "timespan",
        "concept",
        "thing",
    ] = "work"
    source: list[str] = []
    model: list[str] = []
    type: list[str] = []
    year: list[str] = []
    language: list[str] = []
    access: list[str] = []
    limit: int = Field(20, ge=1, le=1000)
    offset: int = Field(0, ge=0)


class Found(BaseModel):
    total: int
    results: list[dict[str, Any]]
    facets: dict[str, dict[str, int]]
    next: str | None = Field(description="The address of the next page, if there is one.")


@router.head("/search", include_in_schema=False)
@router.get("/search")
def search(request: Request, release: Public, asked: Annotated[Search, Query()]) -> Found:
    """Search for works, or for things of another kind. An empty `q` matches all."""
    filters = asked.model_dump(exclude={"q", "limit", "offset"}) | {"kind": [asked.kind]}
    # A form sends its empty fields too.
    filters = {name: list(filter(None, values)) for name, values in filters.items()}
    found = release.search(asked.q, filters, asked.offset, asked.limit)
    following = asked.model_dump(exclude_defaults=True) | {"offset": asked.offset + asked.limit}
    address = f"{root_url(request)}/api/v1/search?{urlencode(following, doseq=True)}"
    return Found(
        total=found.total,
        results=found.results,
        facets=found.facets,
        next=address if following["offset"] < found.total else None,
    )


@router.head("/records/{id}", include_in_schema=False)
@router.get("/records/{id}")
def record(release: Public, id: str) -> dict[str, Any]:
    """One record. The id of a merged duplicate gives the work that it is part of."""
    return live_entry(release, id).record()
