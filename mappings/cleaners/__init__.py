"""Functions that put a value in its standard form, or decline to."""
