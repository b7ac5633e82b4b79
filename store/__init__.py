"""A space on disk: its settings, sources and record store."""
