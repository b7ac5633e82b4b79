"""The model: terms, descriptions, records, findings, identifiers and vocabularies."""
