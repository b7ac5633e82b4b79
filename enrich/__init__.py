"""Enrichment and curation: files, mining, action sets and patches."""
