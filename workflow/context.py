"""What the stages of one run have in common."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from ..ontology.errors import SettingsError
from ..store.folder import Folder
from ..store.settings import Settings
from .cluster import Cluster
from .toolkit import Toolkit
from .workers import Workers

Progress = Callable[[str, int, int | None], None]
"""Is told what is being done, how much of it is done, and out of how much if that is known."""


@dataclass(frozen=True, slots=True)
class Run:
    number: int
    folder: Folder
    settings: Settings
    db: Connection
    toolkit: Toolkit
    workers: Workers
    progress: Progress
    full: bool = False
    allow_deletions: bool = False
    limit: int | None = None
    """Collects no more records than this."""
    is_trial: bool = False
    """Whether it is for a report alone, and nothing is kept."""


def check_files_are_shared(run: Run) -> None:
    if isinstance(run.workers, Cluster) and not run.settings.storage.files:
        raise SettingsError(
            "This space has digital files, which a cluster's workers cannot read from here. "
            "Name a place that they all reach under `storage.files` in stook.yaml."
        )
