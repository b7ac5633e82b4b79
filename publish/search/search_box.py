"""What people type into a search box. Whatever is not syntax is looked for as it stands."""

import re

from tantivy import Query

from ...ontology.folding import words
from .clauses import Clauses, all_of, any_of, patterns_in

_TERM = re.compile(r'(-?)(?:([a-z][a-z0-9_]*):(?=\S))?(?:"([^"]*)"|(\S+))')


def from_search_box(text: str, clauses: Clauses) -> Query:
    groups: list[list[Query]] = []
    excluded, is_alternative = [], False
    for match in _TERM.finditer(text):
        if match[0] in ("AND", "OR") and groups and text[match.end() :].strip():
            is_alternative = match[0] == "OR"
        elif (query := _term(match, clauses)) is None:
            continue
        elif match[1]:
            excluded.append(query)
        else:
            groups += [] if is_alternative else [[]]
            groups[-1].append(query)
            is_alternative = False
    if not groups and not excluded and text.strip() not in ("", "*"):
        return Query.empty_query()
    return all_of(map(any_of, groups), but=excluded)


def _term(match: re.Match[str], clauses: Clauses) -> Query | None:
    field, layout, value = match[2], clauses.layout, match[3] or match[4] or ""
    if field in ("date", "year") and (span := re.fullmatch(r"([\d-]*)(\.\.([\d-]*))?", value)):
        if field == "date" or span[2]:
            return clauses.dated(span[1], span[3] if span[2] else span[1])
    elif field and not (field in (*layout.texts, *layout.filters) and words(value)):
        # An address or an identifier, such as doi:10.5555/1.
        field, value = None, f"{field} {value}"
    stem = value.rstrip("*") if match[4] else value
    pieces = [stem.replace("*", " ").replace("?", " ").strip(), *"*" * (stem != value)]
    if field and field not in layout.texts:
        return clauses.code(field, pieces)
    return clauses.phrase(field, patterns_in(pieces)) if patterns_in(pieces[:1]) else None
