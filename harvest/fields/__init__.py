"""Selectors: how the fields of a record are addressed, in each syntax."""
