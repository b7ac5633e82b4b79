"""What is known about one thing: a small graph that keeps the order of its values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from .namespaces import DC, EDM, FOAF, RDF, RDFS, SKOS, STOOK
from .terms import Term, Triple, is_iri, public_text, text_of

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
            if predicate in properties:
                values = [*properties[predicate], *values]
            properties[predicate] = list(values if len(values) == 1 else dict.fromkeys(values))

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
            # A resource that came with a relative name has that, not its minted IRI, to show.
            if term != self.root and STOOK.originalIri in properties:
                return properties[STOOK.originalIri][0]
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
        return [
            node
            for node, said in self.nodes.items()
            if self.root in said.get(EDM.aggregatedCHO, ())
        ]

    @property
    def holders(self) -> list[Term]:
        """The nodes that say where a copy is and on what terms, in either model."""
        return [*self.values(STOOK.instance), *self.aggregations]

    def address(self, term: Term, base: str) -> str:
        """What came as EDM goes out under the names that it came with."""
        return self.text(STOOK.originalIri, term) or public_text(term, base)

    def works(self) -> list["Description"]:
        """A description of each heritage object in it, such as a finding aid and its components."""
        objects = self.of_class(EDM.ProvidedCHO)
        if len(objects) < 2:
            return [self]
        aggregations = {
            v: node for node, said in self.nodes.items() for v in said.get(EDM.aggregatedCHO, ())
        }
        return [self._about(root, aggregations.get(root), set(objects)) for root in objects]

    def _about(self, root: Term, aggregation: Term | None, objects: set[Term]) -> "Description":
        about, waiting = Description(root), [root, *filter(None, [aggregation])]
        for node in waiting:
            if (
                node in self.nodes
                and node not in about.nodes
                and (node == root or node not in objects)
            ):
                about.nodes[node] = self.nodes[node]
                waiting += [value for values in self.nodes[node].values() for value in values]
        return about


def as_ntriples(triples: Iterable[Triple]) -> str:
    return "".join([f"{subject} {predicate} {value} .\n" for subject, predicate, value in triples])
