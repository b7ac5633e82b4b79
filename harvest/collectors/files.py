"""Files and folders."""

import os
from collections.abc import Iterator
from hashlib import blake2b
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from pydantic import Field

from ...ontology.records import Original
from ...store.settings import Texts
from ..collector import AccessOptions, Collector, HarvestError, Page, Visit, in_pages
from ..reader import ReadError
from ..reading import UnknownFormat, read


class FileOptions(AccessOptions):
    prefix: str | None = Field(None, description="Of saved OAI-PMH responses, the format to keep.")
    sets: Texts = Field((), description="In saved OAI-PMH responses, the sets to keep.")


def _files(root: Path) -> Iterator[tuple[str, Path]]:
    """Each file with the name that it is known by, in a fixed order, without hidden ones."""

    def refuse(error: OSError) -> None:
        raise HarvestError(f"{error.filename}: {error.strerror}.")

    if root.is_file():
        yield root.name, root
        return
    for folder, folders, names in os.walk(root, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if not name.startswith("."):
                path = Path(folder, name)
                yield os.fsencode(path.relative_to(root).as_posix()).decode(errors="replace"), path


def _state(root: Path) -> str:
    state = blake2b(digest_size=12)
    for name, path in _files(root):
        found = path.stat() if path.exists() else path.lstat()
        state.update(f"{name} {found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}\0".encode())
    return state.hexdigest()


def _is_wanted(original: Original, options: FileOptions) -> bool:
    if original.deleted or original.defect:
        return True
    within = (
        f"{spec}:".startswith(f"{wanted}:") for spec in original.sets for wanted in options.sets
    )
    return options.prefix in (None, original.format) and (not options.sets or any(within))


def _collect(options: FileOptions, visit: Visit) -> Iterator[Page]:
    location = options.location
    if location.startswith("file://"):
        location = url2pathname(urlsplit(location).path)
    root = visit.folder / Path(location).expanduser()
    state = _state(root)
    if state == visit.bookmark.get("state") and not visit.full:
        return
    notices: list[str] = []
    problems: list[str] = []

    def originals() -> Iterator[Original]:
        for name, path in _files(root):
            try:
                with path.open("rb") as stream:
                    found = read(name, stream, options, notices)
                    yield from (original for original in found if _is_wanted(original, options))
            except UnknownFormat as error:
                if path == root or ".xml" in name.lower():
                    problems.append(str(error))
                else:
                    notices.append(f"{name}: passed over, as it is not a record file.")
            except ReadError as error:
                problems.append(str(error))
            except OSError as error:
                problems.append(f"{name}: {error.strerror}.")

    yield Page(begins_listing=True, bookmark={})
    yield from in_pages(originals())
    yield Page(bookmark={} if problems else {"state": state}, notices=notices, problems=problems)


COLLECTOR = Collector(FileOptions, _collect)
