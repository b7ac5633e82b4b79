"""Patches, tags and claims. Each takes effect with `Space.link` or the next run."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from ..ontology.errors import SettingsError
from ..publish.search.index import within_limits
from ..publish.search.searching import Search
from ..publish.shelf import Shelf
from ..store.database import record_store
from ..store.edits import Edit, read_edits
from ..store.folder import Folder
from ..workflow import claiming, tagging
from ..workflow.editing import Editor
from ..workflow.patching import Patcher
from ..workflow.tagging import Tagging

_PATCHES = "patches"


class Curation:
    """A record is named by its id, its IRI, or as SOURCE:IDENTIFIER; a property as in dc:title."""

    def __init__(self, folder: Folder, author: str) -> None:
        if not author.strip():
            raise SettingsError("An edit needs its author's name.")
        self._folder, self._author = folder, author.strip()

    @contextmanager
    def _editor(self) -> Iterator[Editor]:
        with self._folder.locked(), record_store(self._folder) as db:
            yield Editor(db, self._author)
            db.commit()

    @contextmanager
    def _patcher(self, note: str, set: str) -> Iterator[Patcher]:
        with self._editor() as editor:
            yield Patcher(editor, self._folder.settings().base_uri, note, set)

    def add(
        self,
        record: str,
        property: str,
        value: str,
        *,
        language: str = "",
        note: str = "",
        set: str = _PATCHES,
    ) -> Edit:
        with self._patcher(note, set) as patcher:
            return patcher.add(record, property, value, language)

    def change(
        self,
        record: str,
        property: str,
        old: str,
        new: str,
        *,
        language: str = "",
        note: str = "",
        set: str = _PATCHES,
    ) -> Edit:
        with self._patcher(note, set) as patcher:
            return patcher.replace(record, property, old, new, language)

    def remove(
        self, record: str, property: str, value: str, *, note: str = "", set: str = _PATCHES
    ) -> Edit:
        """A value of the source's, or one that a miner has added."""
        with self._patcher(note, set) as patcher:
            return patcher.replace(record, property, value, None, "")

    def relate(
        self,
        record: str,
        other: str,
        property: str | None = None,
        *,
        note: str = "",
        set: str = _PATCHES,
    ) -> Edit:
        """To a work, by default as dc:relation; or to a project, as its output."""
        with self._patcher(note, set) as patcher:
            return patcher.relate(record, other, property)

    def withdraw(self, record: str, reason: str, *, set: str = _PATCHES) -> Edit:
        """With all its copies. The reason goes into their providers' reports."""
        with self._patcher("", set) as patcher:
            return patcher.withdraw(record, reason)

    def create(
        self,
        values: Mapping[str, str | Sequence[str]],
        model: str = "research",
        *,
        note: str = "",
        set: str = _PATCHES,
    ) -> Edit:
        """Add a record. Its id is the edit's first."""
        with self._patcher(note, set) as patcher:
            return patcher.create(
                {name: [v] if isinstance(v, str) else v for name, v in values.items()}, model
            )

    def tag(
        self,
        tag: str,
        q: str = "",
        *,
        off: bool = False,
        commit: bool | int = False,
        **filters: str | Sequence[str],
    ) -> Tagging:
        """Put SCHEME:TAG on, or take it off, each work that a search finds.

        It is a preview unless `commit` is True, or the number of works that the preview said would change.
        """
        lists = {
            name: [str(v)] if isinstance(v, str | int) else v for name, v in filters.items()
        } | {"kind": ["work"]}
        expected = None if commit is False else -1 if commit is True else commit
        with self._editor() as editor, within_limits():
            release = Shelf(self._folder.releases).public()
            return tagging.tag(
                editor, self._folder, release, tag, Search(q, lists), not off, expected
            )

    def claim(
        self,
        *,
        publication: str | None = None,
        dataset: str | None = None,
        project: str | None = None,
        note: str = "",
    ) -> Edit:
        with self._editor() as editor:
            return claiming.claim(editor, publication, dataset, project, note)

    def approve(self, claim: int, note: str = "") -> Edit:
        with self._editor() as editor:
            return claiming.decide(editor, claim, True, note)

    def reject(self, claim: int, note: str = "") -> Edit:
        with self._editor() as editor:
            return claiming.decide(editor, claim, False, note)

    def undo(self, edit: int) -> Edit:
        with self._editor() as editor:
            return editor.undo(edit)

    def edits(self, kind: str | None = None) -> Sequence[Edit]:
        """Everyone's, the oldest first: all, or each `patch`, `tag` or `claim`."""
        with record_store(self._folder) as db:
            return read_edits(db, kind)
