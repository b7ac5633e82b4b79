"""What the ontology says, as tables that are quick to apply to data."""

from functools import cache
from pathlib import Path

from .description import Description
from .namespaces import RDF, RDFS, STOOK
from .terms import Term, Triple, text_of
from .turtle import read_graph

ONTOLOGY = Path(__file__).with_name("stook.ttl")


@cache
def ontology() -> Description:
    return read_graph(ONTOLOGY)


@cache
def superclasses(class_: Term) -> tuple[Term, ...]:
    parents = ontology().values(RDFS.subClassOf, class_)
    return tuple(dict.fromkeys(up for parent in parents for up in (parent, *superclasses(parent))))


def kind_of(class_: Term) -> str:
    """The word that stands for a class in IRIs and in the REST API."""
    for candidate in (class_, *superclasses(class_)):
        if kinds := ontology().values(STOOK.kind, candidate):
            return text_of(kinds[0])
    return "thing"


def domain_of(predicate: Term) -> Term | None:
    return next(iter(ontology().values(RDFS.domain, predicate)), None)


def range_of(predicate: Term) -> Term | None:
    return next(iter(ontology().values(RDFS.range, predicate)), None)


def entailed(description: Description) -> list[Triple]:
    """A description's statements, and those that follow from the class hierarchy."""
    triples = list(description.triples())
    for node, said in description.nodes.items():
        classes = said.get(RDF.type, ())
        broader = dict.fromkeys(c for class_ in classes for c in superclasses(class_))
        triples += [(node, RDF.type, class_) for class_ in broader if class_ not in classes]
    return triples
