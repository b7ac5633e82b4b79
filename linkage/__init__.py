"""Finding, grouping and merging duplicates."""
