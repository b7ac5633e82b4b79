"""A compiled mapping: from one original to its description."""

from collections.abc import Mapping as Dictionary
from collections.abc import Sequence
from dataclasses import dataclass

from ..harvest.fields.choice import syntax_of
from ..harvest.fields.json import JSON_SYNTAX, TABLE_SYNTAX
from ..harvest.fields.rdf import RDF_SYNTAX
from ..harvest.fields.syntax import Syntax
from ..ontology.description import Description
from ..ontology.findings import Finding
from ..ontology.minting import minted, part_of, record_id
from ..ontology.model import kind_of, superclasses
from ..ontology.namespaces import CERIF, EDM, ORE, RDF, STOOK
from ..ontology.records import Original
from ..ontology.terms import literal, safe_iri
from ..store.yaml_file import Written
from . import notes
from .edm_copy import copy_edm
from .entities import Entities, keyed, values_only
from .expressions import Expressions, Unmappable
from .library import Library
from .scope import Scope
from .steps import chosen
from .targets import Names

_DEFAULT_CLASS = {"heritage": EDM.ProvidedCHO, "research": CERIF.Publication}
_PART = {"heritage": "aggregation", "research": "instance"}


@dataclass(frozen=True, slots=True)
class Origin:
    """What a mapping knows about where its records come from."""

    source: str
    source_title: str
    space_name: str
    organisation: str = ""


@dataclass(frozen=True, slots=True)
class Mapped:
    description: Description | None
    """None for a record that `keep` filters out."""
    findings: Sequence[Finding] = ()


class Mapping:
    def __init__(self, name: str, library: Library, asked_at: Written | None = None) -> None:
        self.name, self._library = name, library
        self._written = library.load(name, asked_at)
        self.model = self._model()
        self._compiled: dict[Syntax, _Compiled] = {}
        _Compiled(self._written, self.model, None, library)
        given = self._written.entries()
        self._has_optional_columns = (
            "columns" in given and chosen(given["columns"], ("optional", "required")) == "optional"
        )
        uses = (
            (choice.only("when", "use").get("use", choice) for choice in given["choose"].items())
            if "choose" in given
            else ()
        )
        self._choices = [Mapping(use.text(), library, use) for use in uses]

    def _model(self) -> str:
        given = self._written.entries()
        if "model" in given:
            return chosen(given["model"], _DEFAULT_CLASS)
        if "record" not in given:
            raise self._written.error("a mapping needs `record`, or `extends`.")
        own = given["record"].entries()
        is_edm = "aggregation" in given or any(key.startswith("edm:") for key in own)
        return (
            "heritage"
            if is_edm or ("a" in own and own["a"].value == "edm:ProvidedCHO")
            else "research"
        )

    def compiled(self, syntax: Syntax) -> "_Compiled":
        if syntax not in self._compiled:
            self._compiled[syntax] = _Compiled(self._written, self.model, syntax, self._library)
        return self._compiled[syntax]

    def _syntax(self, original: Original) -> Syntax:
        syntax = syntax_of(original)
        return JSON_SYNTAX if syntax is TABLE_SYNTAX and self._has_optional_columns else syntax

    def apply(self, original: Original, origin: Origin) -> Mapped:
        syntax = self._syntax(original)
        compiled, scope = self.compiled(syntax), _scope(original, origin, syntax)
        for holds, other in zip(compiled.choices, self._choices, strict=True):
            if holds(scope, scope.root):
                return other.apply(original, origin)
        return compiled.apply(scope, syntax, origin.source)

    def suits(self, original: Original, origin: Origin) -> bool:
        """Whether the record shows that it belongs to this mapping's model."""
        syntax = self._syntax(original)
        scope, test = _scope(original, origin, syntax), self.compiled(syntax).suits
        return bool(test and test(scope, scope.root))


def _scope(original: Original, origin: Origin, syntax: Syntax) -> Scope:
    try:
        root = syntax.parse(original.payload)
    except (ValueError, SyntaxError) as error:
        raise Unmappable(f"it cannot be parsed: {error}") from None
    given: Dictionary[str, Sequence[str]] = {
        "source.name": (origin.source,),
        "source.title": (origin.source_title,),
        "source.organisation": (origin.organisation or origin.source_title,),
        "space.name": (origin.space_name,),
        "record.id": (original.local_id,),
        "record.sets": original.sets,
    }
    return Scope(
        root, Description(minted("work", record_id(origin.source, original.local_id))), given
    )


class _Compiled:
    def __init__(
        self, written: Written, model: str, syntax: Syntax | None, library: Library
    ) -> None:
        nothing = written.holding({})
        given = written.entries()
        namespaces = {
            prefix: _namespaces(iris)
            for prefix, iris in given.get("namespaces", nothing).entries().items()
        }
        record, defined = given.get("record", nothing), given.get("define", nothing).entries()
        own_properties = {
            name: values_only(rule) for name, rule in record.entries().items() if ":" in name
        }
        expressions = Expressions(own_properties | defined, syntax, namespaces, library)
        entities = Entities(expressions, Names(namespaces))
        for rule in defined.values():
            expressions.rule(rule)
        for other, section in _PART.items():
            if other != model and section in given and given[section].entries():
                stray = next(iter(given[section].entries().values()))
                raise stray.error(
                    f"this belongs to the {other} model, but the mapping's is {model}."
                )
        self._model = model
        self._record = entities.describer(record, ("a", "key"))
        key = record.entries().get("key")
        self._key = expressions.rule(key, uses=False) if key else None
        choices = given["choose"].items() if "choose" in given else []
        self.choices = [
            expressions.condition(choice.entries().get("when", choice)) for choice in choices
        ]
        self._copies = "copy" in given and chosen(given["copy"], ["edm"])
        if self._copies and syntax not in (None, RDF_SYNTAX):
            raise given["copy"].error("only a record in RDF can be copied.")
        self._part = entities.describer(given.get(_PART[model], nothing), ())
        self._classes = entities.classes(record.entries()["a"]) if "a" in record.entries() else None
        keep = given.get("keep")
        if keep and isinstance(keep.value, dict) and "when" in keep.value:
            keep = keep.only("when")["when"]
        self._keep = expressions.condition(keep) if keep and keep.value else None
        self.suits = expressions.condition(given["suits"]) if "suits" in given else None
        ignored = given["ignore"].items() if "ignore" in given else []
        self._ignored = [expressions.selector(item, item.text()) for item in ignored]

    def apply(self, scope: Scope, syntax: Syntax, source: str) -> Mapped:
        root = scope.root
        if self._keep and not self._keep(scope, root):
            return Mapped(None)
        classes = (self._classes and self._classes(scope, root)) or [_DEFAULT_CLASS[self._model]]
        kind = kind_of(classes[0])
        local_id = scope.given["record.id"][0]
        if self._key and (keys := self._key(scope, root)):
            scope.description = Description(keyed(classes[0], keys))
        elif kind != "work":
            scope.description = Description(minted(kind, record_id(source, local_id)))
        description, source_iri = scope.description, minted("source", source)
        subject = description.root
        description.add(subject, RDF.type, classes)
        if self._copies:
            copy_edm(root, scope)
        for predicate, terms in self._record(scope, root).items():
            description.add(subject, predicate, terms)
        description.add(subject, STOOK.collectedFrom, [source_iri])
        description.add(subject, STOOK.originalIdentifier, [literal(local_id)])
        part = part_of(subject, _PART[self._model])
        frame = None
        if EDM.ProvidedCHO in classes:
            frame = {RDF.type: [ORE.Aggregation], EDM.aggregatedCHO: [subject]}
        elif STOOK.Result in superclasses(classes[0]):
            frame = {RDF.type: [STOOK.Instance], STOOK.hostedBy: [source_iri]}
            description.add(subject, STOOK.instance, [part])
        if frame:
            for predicate, terms in (frame | self._part(scope, root)).items():
                description.add(part, predicate, terms)
        if not self._copies:
            self._note_unmapped(scope, syntax)
        return Mapped(
            description, [finding for noted in scope.findings.values() for finding in noted]
        )

    def _note_unmapped(self, scope: Scope, syntax: Syntax) -> None:
        for select in self._ignored:
            scope.used.update(select(scope.root))
        scope.fields.clear()
        unmapped: dict[str, str] = {}
        for field, text in syntax.fields(scope.root, scope.used):
            unmapped.setdefault(field, text)
        for field, text in unmapped.items():
            scope.note(notes.UNMAPPED, " ".join(text.split()), field)


def _namespaces(written: Written) -> list[str]:
    iris = [item.text() for item in written.items()]
    if not iris or any(safe_iri(iri) != iri for iri in iris):
        raise written.error("a namespace's whole address is needed here.")
    return iris
