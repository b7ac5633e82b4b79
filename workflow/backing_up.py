"""A backup of a whole space, which can be made while it runs, and its restoring."""

import hashlib
import os
import shutil
import sqlite3
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson

from ..ontology.errors import SettingsError, StookError
from ..publish.shelf import Shelf
from ..store.clock import utc_now
from ..store.folder import Folder

_LISTING, _FORMAT = "backup.json", 1
_PASSED_OVER = ("releases", "spool", "run.lock", "records.lock", "operations.lock")
_TRIES = 5


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _link(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _snapshot(folder: Folder, into: Path) -> None:
    """The public release, and the stores as they were at a moment when it was public."""
    shelf = Shelf(folder.releases)
    for _ in range(_TRIES):
        shutil.rmtree(into, ignore_errors=True)
        (into / "releases").mkdir(parents=True)
        stamps = shelf.datestamps()
        with suppress(FileNotFoundError, shutil.Error):
            if stamps:
                release = shelf.folder(max(stamps))
                shutil.copytree(
                    release,
                    into / "releases" / release.name,
                    copy_function=_link,
                    ignore=shutil.ignore_patterns("dumps", "*.lock"),
                )
                shutil.copytree(
                    folder.releases / "notes",
                    into / "releases/notes",
                    ignore=shutil.ignore_patterns("*.new"),
                )
                shutil.copy(folder.releases / "public.json", into / "releases")
            for store in folder.data.glob("*.sqlite"):
                with (
                    closing(sqlite3.connect(store, timeout=60)) as live,
                    closing(sqlite3.connect(into / store.name)) as copy,
                ):
                    live.backup(copy)
                shutil.copymode(store, into / store.name)
            if shelf.datestamps() == stamps:
                return
    raise StookError("Releases follow each other too quickly for a backup. Try again.")


def _other_files(folder: Folder, *left_out: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder.path):
        here = Path(root)
        skipped = {
            *left_out,
            *(folder.data / name for name in _PASSED_OVER),
            folder.data / "files/incoming",
            folder.path / ".git",
        }
        folders[:] = sorted(
            name
            for name in folders
            if here / name not in skipped and not name.startswith(".backup-")
        )
        for path in (here / name for name in sorted(names)):
            if (
                path not in skipped
                and path.is_file()
                and not (here == folder.data and ".sqlite" in path.name)
            ):
                yield path


def back_up(folder: Folder, target: Path) -> int:
    """Write a tar file, and say how many files it holds."""
    if (target := target.resolve()).exists():
        raise SettingsError(f"{target} exists already. Name a new file.")
    if not target.parent.is_dir():
        raise SettingsError(f"There is no folder {target.parent}.")
    folder.data.mkdir(exist_ok=True)
    draft, hashes = target.with_name(f".{target.name}.part"), {}
    with TemporaryDirectory(dir=folder.data, prefix=".backup-") as scratch:
        _snapshot(folder, data := Path(scratch, "data"))
        files = {
            path.relative_to(scratch): path for path in sorted(data.rglob("*")) if path.is_file()
        }
        files |= {path.relative_to(folder.path): path for path in _other_files(folder, draft)}
        try:
            draft.touch(0o600)
            with tarfile.open(
                draft, "w:gz" if target.suffix in (".gz", ".tgz") else "w", dereference=True
            ) as archive:
                for name, path in files.items():
                    # A link holds the content still, should the file be replaced meanwhile.
                    with suppress(FileNotFoundError):
                        _link(path.resolve(), held := Path(scratch, "held"))
                        hashes[name.as_posix()] = _hash(held)
                        archive.add(held, name.as_posix())
                        held.unlink()
                (listing := Path(scratch, _LISTING)).write_bytes(
                    orjson.dumps({"format": _FORMAT, "made": utc_now(), "files": hashes})
                )
                archive.add(listing, _LISTING)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    return len(hashes)


def restore(backup: Path, into: Path) -> None:
    """Nothing is put in place until every file has been checked."""
    if into.exists() and any(into.iterdir()):
        raise SettingsError(f"{into} is not empty. Restore into a new folder.")
    into.resolve().parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=into.resolve().parent, prefix=".restore-") as scratch:
        space = Path(scratch, "space")
        try:
            with tarfile.open(backup) as archive:
                archive.extractall(space, filter="data")
            listing = (
                orjson.loads((space / _LISTING).read_bytes())
                if (space / _LISTING).exists()
                else None
            )
        except (tarfile.TarError, EOFError, zlib.error, ValueError) as error:
            raise StookError(
                f"{backup} is damaged, or is no backup: {str(error).splitlines()[0]}."
            ) from None
        if not listing or listing["format"] > _FORMAT:
            raise StookError(f"{backup} is cut short, is no backup, or was made by a newer Stook.")
        for name, hash in listing["files"].items():
            if not (space / name).is_file() or _hash(space / name) != hash:
                raise StookError(
                    f"{backup} is damaged: {name} is not as it was. Nothing was restored."
                )
        (space / _LISTING).unlink()
        (space / "sources").mkdir(exist_ok=True)
        into.mkdir(exist_ok=True)
        for part in space.iterdir():
            shutil.move(part, into)
