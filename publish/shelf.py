"""The folder of releases, and the one file that says which is public."""

import os
import shutil
import sys
import time
from collections.abc import Mapping
from pathlib import Path

import orjson

from ..ontology.errors import StookError
from ..store.changes import utc_now
from .release import DamagedRelease, Release


class NoRelease(StookError):
    def __init__(self) -> None:
        super().__init__("Nothing has been published yet. `stook run` makes the first release.")


def _flush(path: Path) -> None:
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Shelf:
    def __init__(self, path: Path) -> None:
        self._path, self._pointer = path, path / "public.json"
        self._held: tuple[tuple[int, int], Release] | None = None

    def _folder(self, number: int) -> Path:
        return self._path / f"{number:06}"

    def datestamps(self) -> dict[int, str]:
        """When each release became public. The highest number is the one that is now."""
        try:
            return {
                int(n): stamp
                for n, stamp in orjson.loads(self._pointer.read_bytes())["datestamps"].items()
            }
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError) as error:
            raise DamagedRelease(self._path, error) from None

    def public(self) -> Release:
        """Cheap enough to call for each request, which then keeps to the release that it got."""
        try:
            found = self._pointer.stat()
        except FileNotFoundError:
            raise NoRelease from None
        held, version = self._held, (found.st_ino, found.st_mtime_ns)
        if held is None or held[0] != version:
            stamps = self.datestamps()
            held = self._held = version, Release(self._folder(max(stamps)), stamps)
        return held[1]

    def stage(self, number: int) -> Path:
        """An empty folder for a release, in place of any that a broken run left."""
        folder = self._folder(number)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder

    def switch(self, number: int, earlier: Mapping[int, str]) -> dict[int, str]:
        """Make a release public, and give all the datestamps."""
        for path in (*self._folder(number).rglob("*"), self._folder(number)):
            _flush(path)
        latest = max(earlier.values(), default="")
        while utc_now() == latest:
            time.sleep(0.05)
        draft = self._pointer.with_suffix(".new")
        # If the second turns during the switch, a harvester may have been shown the old release
        # at a time after the stamp, and would never ask for these changes. So stamp again.
        for _ in range(3):
            now = utc_now()
            stamps = {**earlier, number: max(now, latest)}
            draft.write_bytes(orjson.dumps({"datestamps": stamps}, option=orjson.OPT_NON_STR_KEYS))
            _flush(draft)
            draft.replace(self._pointer)
            if utc_now() == now:
                break
        _flush(self._path)
        return stamps

    def prune(self, keep: int) -> None:
        for folder in sorted(self._path.glob("[0-9]*"))[:-keep]:
            shutil.rmtree(folder, ignore_errors=True)
