"""Finding references in a text: to projects, data, software, structures and literature."""
