"""Collectors, which fetch, and readers, which cut what was fetched into records."""
