"""Look-up tables: CSV files and SKOS vocabularies."""

import csv
from io import StringIO
from pathlib import Path

from ..ontology.errors import SettingsError
from ..ontology.vocabulary import concepts_by_name, lookup_key
from ..store.yaml_file import read_text


def is_vocabulary(path: Path) -> bool:
    return path.suffix.lower() not in (".csv", ".tsv", ".txt")


def read_lookup(path: Path) -> dict[str, list[str]]:
    """Results by `lookup_key`. In a table, a row with no result drops the value on purpose."""
    if is_vocabulary(path):
        return {key: [concept] for key, concept in concepts_by_name(path).items()}
    text = read_text(path)
    first = next((line for line in text.splitlines() if line.strip()), "")
    rows = csv.reader(StringIO(text, newline=""), delimiter=max(",;\t", key=first.count))
    table: dict[str, list[str]] = {}
    for row in rows:
        cells = [cell.strip() for cell in row]
        if not any(cells):
            continue
        if len(cells) < 2:
            raise SettingsError(
                f"{path}, line {rows.line_num}: two columns are needed: the value, and what it becomes."
            )
        table.setdefault(lookup_key(cells[0]), []).extend(filter(None, cells[1:2]))
    return table
