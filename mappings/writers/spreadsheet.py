"""One row for each work, as CSV."""

import csv
from io import StringIO

from .citation import Citation

_SINGLE = (
    "id",
    "uri",
    "title",
    "date",
    "year",
    "type",
    "container",
    "volume",
    "issue",
    "pages",
    "access",
)
_LISTS = (
    "creators",
    "contributors",
    "publishers",
    "subjects",
    "descriptions",
    "languages",
    "identifiers",
    "rights",
)
COLUMNS = (*_SINGLE, *_LISTS, "doi", "url", "licence")


def csv_line(*cells: str) -> str:
    """A spreadsheet would run a cell that begins like a formula, so that one gets an apostrophe."""
    text = StringIO()
    csv.writer(text).writerow(
        f"'{cell}" if cell.lstrip()[:1] in tuple("=+-@") else cell for cell in cells
    )
    return text.getvalue()


def csv_row(work: Citation) -> str:
    single = (str(work.record[key] or "") for key in _SINGLE)
    lists = (" | ".join(work.record[key]) for key in _LISTS)
    return csv_line(*single, *lists, work.doi, work.url, " | ".join(work.of_copies("licence")))
