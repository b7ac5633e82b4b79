"""Getting what checks need from beyond a record: its files, and the answers of its links."""

import mimetypes
import re
import shutil
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf
from pathlib import Path, PurePosixPath
from urllib.parse import unquote
from uuid import uuid4

from ..harvest.file_facts import Inspector, require_extra
from ..harvest.guarded_web import GuardedWeb
from ..mappings.expressions import Unmappable
from ..ontology.files import Evidence, Resource
from ..ontology.minting import digest
from ..ontology.namespaces import DC, STOOK
from ..ontology.records import Original
from ..shapes.checks.record import VIEWS
from ..shapes.checks.subject import Subject
from ..store import files
from ..store.files import Sighted
from ..store.originals import StoredOriginal
from ..store.sources import Source
from .context import Run
from .recipe import Recipe

_MOST_A_RECORD, _HOSTS_AT_ONCE, _DAY = 500, 8, 86_400
_FILE, _LINK, _LOCAL = "file ", "link ", "local "
_TYPES = mimetypes.MimeTypes()


class Gatherer:
    """Only the main process fetches, so that one count of requests holds for each host."""

    def __init__(self, run: Run, source: Source) -> None:
        self._run, self._source = run, source.name
        self._settings = source.settings.files
        self.checks_links = source.settings.check_links
        folders = [files.uploads(run.folder, source.name)]
        if self._settings.folder:
            folders.insert(0, run.toolkit.folder / Path(self._settings.folder).expanduser())
        self._paths = {
            path.relative_to(folder).as_posix(): path
            for folder in folders
            for path in sorted(folder.rglob("*"))
            if path.is_file()
            and not re.search(r"(^|/)(\.|Thumbs\.db$)", path.relative_to(folder).as_posix())
        }
        self._by_name: dict[str, list[str]] = {}
        self._by_owner: dict[str, list[str]] = {}
        for name in self._paths:
            path = PurePosixPath(name.casefold())
            self._by_name.setdefault(path.name, []).append(name)
            for owner in {path.stem, path.parent.name} - {""}:
                self._by_owner.setdefault(owner, []).append(name)
        self.has_files = bool(self._paths or self._settings.folder or self._settings.fetch)
        self.is_on = self.has_files or self.checks_links
        if self.has_files:
            require_extra()
        self.web = GuardedWeb(run.settings.fetching, run.settings.admin_email)
        self._inspector = Inspector()
        self._now = inf if run.full else time.time()

    def close(self) -> None:
        self._inspector.close()

    @property
    def fingerprint(self) -> str:
        stamps = (f"{name} {_stamp(path)}" for name, path in self._paths.items())
        return digest(f"{self.has_files} {self._settings.fetch} {self.checks_links}", *stamps)

    def queue_due_records(self) -> None:
        if self._settings.fetch or self.checks_links:
            files.mark_due(self._run.db, self._source, min(self._now, files.NEVER - 1))

    def orphans(self) -> list[str] | None:
        """None where there is no folder, or only a sample of the records."""
        if not self._paths or self._run.limit:
            return None
        tied = set(files.tied_keys(self._run.db, self._source))
        return [name for name in self._paths if self._key(name) not in tied]

    def evidence(self, recipe: Recipe, batch: Sequence[StoredOriginal]) -> list[Evidence]:
        if not self.is_on:
            return [Evidence()] * len(batch)
        wanted = [self._wanted(recipe, stored.unpacked()) for stored in batch]
        keys = [[*filter(None, named.values()), *links] for named, links in wanted]
        found = self._look_up({key for own in keys for key in own})
        files.tie(
            self._run.db, {stored.number: own for stored, own in zip(batch, keys, strict=True)}
        )
        return [
            Evidence(
                [
                    replace(found[key], name=name) if key else _absent(name)
                    for name, key in named.items()
                ]
                if self.has_files
                else None,
                {found[key].name: found[key] for key in links} if self.checks_links else None,
            )
            for named, links in wanted
        ]

    def _key(self, name: str) -> str:
        return f"{_LOCAL}{self._source}/{name}"

    def _in_folder(self, name: str) -> str:
        """By its path, or else by a name that only one file has."""
        last = unquote(re.split(r"[/\\]", name.partition("?")[0])[-1])
        alike = [name] if name in self._paths else self._by_name.get(last.casefold(), [])
        return self._key(alike[0]) if len(alike) == 1 else ""

    def _wanted(self, recipe: Recipe, original: Original) -> tuple[dict[str, str], list[str]]:
        """The key of each file by its name, which is empty if it is not to be had; and those of the links."""
        try:
            graph = None if original.deleted else recipe.map(original).description
        except Unmappable:
            graph = None
        if graph is None:
            return {}, []
        base, named = recipe.toolkit.base, {}
        views = (
            graph.address(v, base) for h in graph.holders for p in VIEWS for v in graph.values(p, h)
        )
        for name in (
            [*views, *graph.texts(STOOK.fileName)][:_MOST_A_RECORD] if self.has_files else ()
        ):
            named[name] = self._in_folder(name) or (
                _FILE + name if self._settings.fetch and "://" in name else ""
            )
        own = [
            name
            for text in graph.texts(DC.identifier)
            for name in self._by_name.get(text.casefold(), ())
        ]
        own += self._by_owner.get(re.split("[:/]", original.local_id)[-1].casefold(), ())
        taken = set(named.values())
        named |= {name: self._key(name) for name in own if self._key(name) not in taken}
        subject = Subject(original, graph, Evidence(), base)
        sets = (recipe.toolkit.validator(name).profile.rules for name in recipe.profiles)
        links = dict.fromkeys(
            link
            for rules in sets
            if rules and self.checks_links
            for link in rules.links_of(subject)
        )
        return named, [
            named[link] if named.get(link, "").startswith(_FILE) else _LINK + link for link in links
        ][:_MOST_A_RECORD]

    def _look_up(self, keys: set[str]) -> dict[str, Resource]:
        known, new, by_host = files.sighted(self._run.db, keys), {}, dict[str, list[str]]()
        for key in sorted(keys):
            last = known.get(key)
            if key.startswith(_LOCAL):
                name = key.partition("/")[2]
                if not last or last.stamp != _stamp(self._paths[name]):
                    new[key] = Sighted(self._copied(name), _stamp(self._paths[name]), files.NEVER)
            elif not last or (last.expires <= self._now and last.stamp != str(self._run.number)):
                by_host.setdefault("".join(key.split("/")[2:3]).lower(), []).append(key)
        pool = ThreadPoolExecutor(_HOSTS_AT_ONCE)
        try:
            for fetched in pool.map(self._fetch_all, by_host.values()):
                new |= {key: self._sighted(resource, body) for key, resource, body in fetched}
        finally:
            # After Ctrl-C, this ends each thread at its next address.
            for waiting in by_host.values():
                waiting.clear()
            pool.shutdown()
        files.save_sighted(self._run.db, new)
        return {key: found.resource for key, found in (known | new).items()}

    def _fetch_all(self, keys: Iterable[str]) -> list[tuple[str, Resource, Path | None]]:
        fetched: list[tuple[str, Resource, Path | None]] = []
        for key in keys:
            if key.startswith(_LINK):
                fetched.append((key, self.web.get(key.removeprefix(_LINK)), None))
                continue
            with (path := files.scratch(self._run.folder) / uuid4().hex).open("wb") as body:
                fetched.append((key, self.web.get(key.removeprefix(_FILE), body), path))
        return fetched

    def _sighted(self, resource: Resource, body: Path | None) -> Sighted:
        if body and resource.problem:
            body.unlink()
        elif body:
            resource = self._kept(resource, body)
        days = self._run.settings.fetching.recheck_days
        days = 0 if not resource.is_tried else min(days, 1) if resource.problem else days
        return Sighted(resource, str(self._run.number), time.time() + days * _DAY)

    def _copied(self, name: str) -> Resource:
        try:
            copy = Path(
                shutil.copyfile(self._paths[name], files.scratch(self._run.folder) / uuid4().hex)
            )
        except (PermissionError, FileNotFoundError) as error:
            return Resource(name, f"it cannot be read: {error.strerror}")
        return self._kept(Resource(name, claimed_type=_TYPES.guess_type(name)[0] or ""), copy)

    def _kept(self, resource: Resource, incoming: Path) -> Resource:
        hash = files.keep(self._run.folder, incoming)
        return replace(
            resource, hash=hash, **self._inspector.facts(files.path_of(self._run.folder, hash))
        )


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns}"


def _absent(name: str) -> Resource:
    if "://" in name:
        return Resource(
            name, "the file is not in the folder, and `files.fetch` is off", is_tried=False
        )
    return Resource(name, "no one file of the folder has this name")
