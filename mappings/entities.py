"""Compiling the rules that make statements: properties, and the entities that they lead to."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from ..ontology.description import Properties
from ..ontology.errors import suggestion
from ..ontology.minting import digest, minted, part_of
from ..ontology.model import kind_of, range_of
from ..ontology.namespaces import PREFIXES, RDF
from ..ontology.terms import Term
from ..store.yaml_file import Written
from .expressions import VALUE_KEYS, Expressions
from .lookups import is_vocabulary
from .scope import Scope
from .targets import Names

Maker = Callable[[Scope, Any], list[Term]]
Describer = Callable[[Scope, Any], Properties]

_ENTITY_KEYS = ("a", "each", "when", "id", "key", "ordered")
_TARGET_KEYS = ("as", "ordered")


def is_entity(written: Written) -> bool:
    return isinstance(written.value, dict) and not written.value.keys().isdisjoint({"a", "each"})


def values_only(written: Written) -> Written:
    """A property's rules as a variable sees them: no entities, and nothing about terms."""
    rules = [
        rule.holding({k: v for k, v in rule.value.items() if k not in _TARGET_KEYS})
        if isinstance(rule.value, dict)
        else rule
        for rule in written.items()
        if not is_entity(rule)
    ]
    return Written(rules, written.file, written.line, written.key)


class Entities:
    def __init__(self, expressions: Expressions, names: Names) -> None:
        self._expressions, self._names = expressions, names

    def describer(self, written: Written, own_keys: Sequence[str] = ("a",)) -> Describer:
        """What is said of one node. It is empty if that is nothing but its class."""
        given = written.entries()
        rules: list[tuple[Term, Maker]] = []
        for name, rule in given.items():
            if ":" in name:
                predicate = self._names.term(rule, name)
                rules += [(predicate, self._maker(item, predicate)) for item in rule.items()]
            elif name not in own_keys:
                known = suggestion(name, own_keys)
                raise rule.error(
                    f"this is neither a property such as dc:title nor a known key. {known}"
                )

        def describe(scope: Scope, node: Any) -> Properties:
            said: Properties = {}
            for predicate, make in rules:
                if terms := make(scope, node):
                    said[predicate] = said[predicate] + terms if predicate in said else terms
            return said

        return describe

    def classes(self, written: Written) -> Maker:
        if isinstance(written.value, dict):
            values, convert = self._expressions.rule(written), self._names.converter("iri", "")
            return lambda scope, node: convert(values(scope, node), scope)
        fixed = [self._names.term(item, item.text()) for item in written.items()]
        return lambda scope, node: fixed

    def _maker(self, written: Written, predicate: Term) -> Maker:
        given = written.value if isinstance(written.value, dict) else {}
        if is_entity(written):
            make = self._entity(written, predicate)
        else:
            if stray := next((key for key in given if ":" in key), None):
                raise given[stray].error(
                    "a rule with properties of its own needs a class, given by `a`."
                )
            values = self._expressions.rule(written, also=_TARGET_KEYS)
            kind = self._kind(given, predicate)
            convert = self._names.converter(kind, self._expressions.field_name(written))

            def make(scope: Scope, node: Any) -> list[Term]:
                return convert(found, scope) if (found := values(scope, node)) else []

        return self._in_order(make, given["ordered"]) if "ordered" in given else make

    def _kind(self, given: dict[str, Written], predicate: Term) -> str:
        if asked := given.get("as"):
            name = asked.text()
            if name in ("text", "iri", "iri-or-text"):
                return name
            if ":" not in name:
                raise asked.error("choose text, iri, iri-or-text, or a datatype such as xsd:date.")
            return self._names.term(asked, name)
        if range_ := range_of(predicate):
            return range_ if range_.startswith(f"<{PREFIXES['xsd']}") else "iri"
        if lookup := given.get("lookup"):
            table = lookup if isinstance(lookup.value, str) else lookup.entries()["table"]
            if is_vocabulary(self._expressions.library.table(table)):
                return "iri-or-text"
        return "text"

    def _in_order(self, make: Maker, written: Written) -> Maker:
        """Also list the values in an rdf:Seq, since a triple store keeps no order."""
        predicate = self._names.term(written, written.text())
        name = _local_name(predicate)

        def ordered(scope: Scope, node: Any) -> list[Term]:
            if terms := make(scope, node):
                description = scope.description
                sequence = part_of(description.root, name)
                description.add(description.root, predicate, [sequence])
                members = description.nodes.setdefault(sequence, {})
                for position, term in enumerate(terms, len(members) + 1):
                    members[RDF[f"_{position}"]] = [term]
            return terms

        return ordered

    def _nodes(self, written: Written | None) -> Callable[[Scope, Any], Sequence[Any]]:
        """`each` takes a selector, for nodes of the record, or any other rule, for its values."""
        if written is None:
            return lambda scope, node: (node,)
        if isinstance(written.value, str) and not re.match(r"\$[^\W\d]", written.value):
            select = self._expressions.selector(written, written.value)
            return lambda scope, node: () if type(node) is tuple else select(node)
        return self._expressions.rule(written)

    def _entity(self, written: Written, predicate: Term) -> Maker:
        given, rule = written.entries(), self._expressions.rule
        if "a" not in given:
            raise written.error("an entity needs a class, given by `a`.")
        if misplaced := next((key for key in given if key in VALUE_KEYS and key != "when"), None):
            raise given[misplaced].error(
                "an entity has no value of its own; put this under a property."
            )
        nodes, classes = self._nodes(given.get("each")), self.classes(given["a"])
        describe = self.describer(written, _ENTITY_KEYS)
        holds = self._expressions.condition(given["when"]) if "when" in given else None
        iri = rule(given["id"]) if "id" in given else None
        as_iri = self._names.converter(
            "iri", self._expressions.field_name(given["id"]) if iri else ""
        )
        key = rule(given["key"], uses=False) if "key" in given else None
        name = _local_name(predicate)

        def make(scope: Scope, outer: Any) -> list[Term]:
            made = []
            for node in nodes(scope, outer):
                if holds and not holds(scope, node):
                    continue
                said, types = describe(scope, node), classes(scope, node)
                subjects = as_iri(iri(scope, node)[:1], scope) if iri else []
                if not types or not (said or subjects):
                    continue
                if not subjects and key and (keys := key(scope, node)):
                    kind = kind_of(types[0])
                    subjects = [minted(kind, digest(kind, *(text.casefold() for text, _ in keys)))]
                subject = subjects[0] if subjects else scope.new_part(name)
                for property_, terms in {RDF.type: types, **said}.items():
                    scope.description.add(subject, property_, terms)
                made.append(subject)
            return made

        return make


def _local_name(term: Term) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "", re.split("[/#]", term)[-1]) or "node"
