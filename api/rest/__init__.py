"""The REST API for portals."""
