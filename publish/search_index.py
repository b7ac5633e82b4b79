"""A release's search index."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson
from tantivy import Index, Occur, Query, Schema, SchemaBuilder

from ..ontology.folding import folded, words

FACETS = ("source", "model", "type", "year", "language", "access")

_WEIGHTS = {"title": 3.0, "people": 2.0, "text": 1.0}
_TEXT = (
    "subjects",
    "descriptions",
    "publishers",
    "types",
    "identifiers",
    "citations",
    "origins",
    "coverage",
    "original_ids",
)
_PHRASE_OR_WORD = re.compile(r'"([^"]*)"|(\S+)')
_MOST_FACET_VALUES = 100


def _schema() -> Schema:
    builder = SchemaBuilder()
    builder.add_text_field("id", stored=True, tokenizer_name="raw", index_option="basic")
    for name in ("kind", *FACETS):
        builder.add_text_field(name, fast=True, tokenizer_name="raw", index_option="basic")
    # Text is folded beforehand, in every script, by the same code as queries are.
    for name in _WEIGHTS:
        builder.add_text_field(name, tokenizer_name="whitespace")
    return builder.build()


def search_document(record: Mapping[str, Any]) -> str:
    """What is indexed of a record in its plain form."""
    text = [value for key in _TEXT for value in record.get(key, ())]
    text += [value for values in record.get("pids", {}).values() for value in values]
    for project in (record, *record.get("projects", ())):
        text += [project[key] for key in ("code", "acronym") if project.get(key)]
    titles = [title["text"] for title in record["titles"]] or [record["title"] or ""]
    document = {
        "id": record["id"],
        "kind": record["kind"],
        "source": record["sources"],
        "language": record.get("languages", []),
        **{key: str(record[key]) for key in ("model", "type", "year", "access") if record.get(key)},
        "title": [folded(title) for title in titles],
        "people": [
            folded(name) for key in ("creators", "contributors") for name in record.get(key, ())
        ],
        "text": [folded(value) for value in text],
    }
    return orjson.dumps(document).decode()


class IndexWriter:
    def __init__(self, path: Path, previous: Path | None) -> None:
        path.mkdir()
        for file in previous.iterdir() if previous else ():
            if file.suffix != ".lock":
                _share(file, path / file.name)
        self._writer = Index(_schema(), str(path)).writer(64_000_000, 1)

    def remove(self, id: str) -> None:
        self._writer.delete_documents_by_term("id", id)

    def add(self, document: str) -> None:
        self._writer.add_json(document)

    def finish(self) -> None:
        self._writer.commit()
        self._writer.wait_merging_threads()


def _share(file: Path, copy: Path) -> None:
    """tantivy never changes a file in place, so releases can have their files in common."""
    try:
        os.link(file, copy)
    except OSError:
        shutil.copyfile(file, copy)


@dataclass(frozen=True, slots=True)
class Hits:
    total: int
    ids: list[str]
    facets: dict[str, dict[str, int]]


class SearchIndex:
    def __init__(self, path: Path) -> None:
        index = Index.open(str(path))
        index.config_reader("manual")
        self._schema, self._searcher = index.schema, index.searcher()

    def search(
        self, text: str, filters: Mapping[str, Sequence[str]], offset: int, limit: int
    ) -> Hits:
        """Every word or quoted phrase must be found, and any one value of each filter."""
        query = self._query(text, filters)
        found = self._searcher.search(query, limit, offset=min(offset, self._searcher.num_docs))
        wanted = {name: {"terms": {"field": name, "size": _MOST_FACET_VALUES}} for name in FACETS}
        counted = self._searcher.aggregate(query, wanted)
        return Hits(
            found.count,  # type: ignore[attr-defined]
            [self._searcher.doc(address)["id"][0] for _, address in found.hits],
            {name: {b["key"]: b["doc_count"] for b in counted[name]["buckets"]} for name in FACETS},
        )

    def _query(self, text: str, filters: Mapping[str, Sequence[str]]) -> Query:
        phrases = [
            found for pair in _PHRASE_OR_WORD.findall(text) if (found := words("".join(pair)))
        ]
        if not phrases and text.strip() not in ("", "*"):
            return Query.empty_query()
        musts = [self._in_any_field(phrase) for phrase in phrases] or [Query.all_query()]
        for name, values in filters.items():
            if values:
                musts.append(
                    Query.const_score_query(
                        Query.term_set_query(self._schema, name, list(values)), 0
                    )
                )
        return Query.boolean_query([(Occur.Must, query) for query in musts])

    def _in_any_field(self, phrase: list[str]) -> Query:
        def within(name: str) -> Query:
            if len(phrase) == 1:
                return Query.term_query(self._schema, name, phrase[0])
            return Query.phrase_query(self._schema, name, [*phrase])

        options = [Query.boost_query(within(name), weight) for name, weight in _WEIGHTS.items()]
        return Query.boolean_query([(Occur.Should, option) for option in options])
