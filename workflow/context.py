"""What the stages of one run have in common."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from ..store.folder import Folder
from ..store.settings import Settings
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
