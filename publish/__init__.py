"""Building, switching and reading releases."""
