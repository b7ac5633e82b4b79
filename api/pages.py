"""The HTML pages."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..publish.search.searching import Search, search
from ..publish.shelf import NoRelease
from .site import READ, release_of, root_url, site_of

router = APIRouter(include_in_schema=False)

_templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters["number"] = "{:,}".format
_templates.tests["web_address"] = lambda text: (
    text.startswith(("http://", "https://")) and " " not in text
)

_POLICY = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'"
}


def page(request: Request, template: str, **values: Any) -> HTMLResponse:
    name = site_of(request).settings.name
    html = _templates.get_template(template).render(root=root_url(request), name=name, **values)
    return HTMLResponse(html, headers=_POLICY)


@router.api_route("/", methods=READ)
def home(request: Request, q: str = "") -> HTMLResponse:
    try:
        release = release_of(request)
    except NoRelease:
        return page(request, "home.html", found=None)
    return page(
        request,
        "home.html",
        found=search(release, Search(q[:1000]), facets=["source"], highlight=False),
        q=q,
        sources=release.manifest.sources,
    )
