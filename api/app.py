"""The HTTP application: one router for each protocol, over the public release."""

import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from http import HTTPStatus
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from ..ontology.errors import StookError
from ..ontology.version import VERSION
from ..publish.shelf import NoRelease, Shelf
from ..sparql.pool import QueryPool
from ..store.folder import Folder
from . import linked_data, oai_provider, pages, rest, sparql_endpoint
from .site import READ, Site, site_of


def create_app(folder: Folder) -> FastAPI:
    settings = folder.settings()
    site = Site(settings, Shelf(folder.releases), QueryPool(settings.sparql))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        site.pool.close()

    # FastAPI's own documentation pages load their scripts from elsewhere.
    app = FastAPI(
        title=settings.name, version=VERSION, lifespan=lifespan, docs_url=None, redoc_url=None
    )
    app.state.site = site
    app.add_middleware(
        CORSMiddleware,
        allow_origins=["*"],
        allow_methods=["GET", "HEAD", "POST"],
        allow_headers=["*"],
    )
    for module in (pages, sparql_endpoint, linked_data, oai_provider, rest):
        app.include_router(module.router)
    app.add_api_route("/healthz", _health, methods=READ, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (HTTPException, RequestValidationError, StookError):
        app.add_exception_handler(kind, _explain)
    return app


def _health(request: Request) -> JSONResponse:
    try:
        release = site_of(request).shelf.public()
    except NoRelease:
        return JSONResponse({"status": "ok", "release": None})
    number = release.manifest.number
    return JSONResponse(
        {"status": "ok", "release": number, "published": release.datestamps[number]}
    )


def _explain(request: Request, error: Exception) -> Response:
    headers: Mapping[str, str] | None = None
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        status, detail = (
            400,
            "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors()),
        )
    elif isinstance(error, NoRelease):
        status, detail, headers = 503, str(error), {"Retry-After": "60"}
    else:
        # The message names paths, which are for the operator's eyes.
        logging.getLogger("stook").error("%s", error)
        status, detail = 503, "The public release cannot be read."
    if not request.url.path.startswith("/api/"):
        return PlainTextResponse(
            f"{detail}\n", status, {**(headers or {}), "X-Content-Type-Options": "nosniff"}
        )
    problem = {"title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return JSONResponse(problem, status, headers, "application/problem+json")
