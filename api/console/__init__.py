"""The pages for those who have signed in. They call the functions of the management API."""

from . import curation, operation, sources

__all__ = ["curation", "operation", "sources"]
