"""What is known about one thing: a small graph that keeps the order of its values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from .namespaces import DC, EDM, FOAF, ORE, RDF, RDFS, SKOS
from .terms import Term, Triple, is_iri, text_of

Properties = dict[Term, list[Term]]

_LABELS = (SKOS.prefLabel, FOAF.name, DC.title, RDFS.label)


@dataclass(frozen=True, slots=True)
class Description:
    root: Term
    nodes: dict[Term, Properties] = field(default_factory=dict)

    @classmethod
    def parse(cls, ntriples: str) -> "Description":
        """Read back what `ntriples` wrote. The first subject is the root."""
        nodes: dict[Term, Properties] = {}
        for line in ntriples.split(" .\n")[:-1]:
            subject, predicate, value = line.split(" ", 2)
            nodes.setdefault(subject, {}).setdefault(predicate, []).append(value)
        return cls(next(iter(nodes)), nodes)

    def ntriples(self) -> str:
        return as_ntriples(self.triples())

    def triples(self) -> Iterator[Triple]:
        for subject in {self.root: None} | self.nodes:
            for predicate, values in self.nodes.get(subject, {}).items():
                for value in values:
                    yield subject, predicate, value

    def add(self, subject: Term, predicate: Term, values: Sequence[Term]) -> None:
        if values:
            properties = self.nodes.setdefault(subject, {})
            properties[predicate] = list(dict.fromkeys((*properties.get(predicate, ()), *values)))

    def values(self, predicate: Term, subject: Term = "") -> Sequence[Term]:
        properties = self.nodes.get(subject or self.root)
        return properties.get(predicate, ()) if properties else ()

    def texts(self, predicate: Term, subject: Term = "") -> list[str]:
        return [text_of(value) for value in self.values(predicate, subject)]

    def text(self, predicate: Term, subject: Term = "") -> str:
        values = self.values(predicate, subject)
        return text_of(values[0]) if values else ""

    def label(self, term: Term) -> Term:
        """The name of a node that is described here; any other term is its own label."""
        if is_iri(term) and (properties := self.nodes.get(term)):
            for predicate in _LABELS:
                if predicate in properties:
                    return properties[predicate][0]
        return term

    def labels(self, predicate: Term, subject: Term = "") -> list[str]:
        return [text_of(self.label(value)) for value in self.values(predicate, subject)]

    def of_class(self, class_: Term) -> list[Term]:
        return [node for node, said in self.nodes.items() if class_ in said.get(RDF.type, ())]

    @property
    def is_heritage(self) -> bool:
        return EDM.ProvidedCHO in self.values(RDF.type)

    @property
    def aggregations(self) -> list[Term]:
        return self.of_class(ORE.Aggregation)


def as_ntriples(triples: Iterable[Triple]) -> str:
    return "".join([f"{subject} {predicate} {value} .\n" for subject, predicate, value in triples])
