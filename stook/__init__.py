"""Stook's public Python API. Names load when they are first used, to keep start-up quick."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api.space import Space
    from .ontology.errors import SettingsError, StookError
    from .ontology.version import VERSION as __version__
    from .shapes.report import Report
    from .store.folder import SpaceBusy
    from .workflow.checking import check_mappings
    from .workflow.comparing import changes
    from .workflow.converting import Conversion, convert
    from .workflow.deduplicating import dedup
    from .workflow.mining import mine
    from .workflow.previewing import preview
    from .workflow.profiling import profile
    from .workflow.summary import RunSummary, SourceSummary
    from .workflow.validating import validate

_HOMES = {
    "Conversion": "workflow.converting",
    "Report": "shapes.report",
    "RunSummary": "workflow.summary",
    "SettingsError": "ontology.errors",
    "SourceSummary": "workflow.summary",
    "Space": "api.space",
    "SpaceBusy": "store.folder",
    "StookError": "ontology.errors",
    "convert": "workflow.converting",
    "dedup": "workflow.deduplicating",
    "validate": "workflow.validating",
    "mine": "workflow.mining",
    "profile": "workflow.profiling",
    "preview": "workflow.previewing",
    "check_mappings": "workflow.checking",
    "changes": "workflow.comparing",
}

__all__ = [
    "Conversion",
    "Report",
    "RunSummary",
    "SettingsError",
    "SourceSummary",
    "Space",
    "SpaceBusy",
    "StookError",
    "__version__",
    "changes",
    "check_mappings",
    "convert",
    "dedup",
    "mine",
    "preview",
    "profile",
    "validate",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module(".ontology.version", __name__).VERSION
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
