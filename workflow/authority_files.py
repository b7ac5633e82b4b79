"""The authority files of a space. An endpoint is copied, so that no record waits for a request."""

import time
from collections.abc import Iterator
from pathlib import Path

from ..harvest.collector import HarvestError, Visit
from ..harvest.collectors.sparql import SparqlOptions, statements
from ..linkage.authorities import FACTS, LABELS, MATCHES, AuthorityFile
from ..mappings.targets import Names
from ..ontology.description import as_ntriples
from ..ontology.errors import StookError
from ..ontology.minting import digest
from ..ontology.namespaces import RDF
from ..store.folder import SETTINGS_FILE, Folder
from ..store.settings import AuthoritySettings
from ..store.yaml_file import read_yaml


def _is_endpoint(settings: AuthoritySettings) -> bool:
    return settings.location.startswith(("http://", "https://"))


def _path(folder: Folder, settings: AuthoritySettings) -> Path:
    if _is_endpoint(settings):
        return folder.data / "authorities" / f"{digest(settings.location, settings.graph or '')}.nt"
    return folder.path / Path(settings.location).expanduser()


def authority_files(folder: Folder) -> tuple[AuthorityFile, ...]:
    files = []
    for name, settings in folder.settings().authorities.items():
        given = (
            read_yaml(folder.path / SETTINGS_FILE)
            .entries()["authorities"]
            .entries()[name]
            .entries()
        )
        if not _is_endpoint(settings) and not _path(folder, settings).is_file():
            raise given["location"].error(f"there is no file {settings.location!r}.")
        fields = (
            tuple(Names({}).term(field, field.text()) for field in given["fields"].items())
            if settings.fields
            else ()
        )
        files.append(AuthorityFile(_path(folder, settings), settings.kind, fields))
    return tuple(files)


def refresh_copies(folder: Folder, is_forced: bool) -> Iterator[str]:
    """A notice for each endpoint that fails, whose last copy is then used."""
    for name, settings in folder.settings().authorities.items():
        copy = _path(folder, settings)
        is_fresh = (
            copy.exists() and time.time() - copy.stat().st_mtime < settings.refresh_days * 86_400
        )
        if not _is_endpoint(settings) or (is_fresh and not is_forced):
            continue
        options = SparqlOptions(location=settings.location, graph=settings.graph)
        try:
            found = sorted(
                statements(
                    options,
                    Visit(folder.path, contact=folder.settings().admin_email),
                    (RDF.type, *LABELS, *MATCHES, *FACTS),
                )
            )
            if not found:
                raise HarvestError("It has no names.")
        except HarvestError as error:
            if not copy.exists():
                raise StookError(f"The authority {name} cannot be read. {error}") from None
            yield f"The authority {name} cannot be read, so its last copy is used. {error}"
            continue
        copy.parent.mkdir(exist_ok=True)
        copy.with_suffix(".new").write_text(as_ntriples(found), encoding="utf-8")
        copy.with_suffix(".new").replace(copy)
