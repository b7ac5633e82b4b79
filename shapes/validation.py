"""Validating many records in one graph, with the findings that each would get alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from ..ontology.description import Description, Properties, as_ntriples
from ..ontology.findings import Finding
from ..ontology.minting import whole_of
from ..ontology.model import with_superclasses
from ..ontology.namespaces import RDF, STOOK
from ..ontology.terms import Term
from .engines import engine_for
from .profile import Profile


@dataclass(slots=True)
class _Graph:
    """Records that agree on every node that they share, so none can change another's verdict."""

    members: list[int] = field(default_factory=list)
    nodes: dict[Term, Properties | None] = field(default_factory=dict)
    """None for a node that the records link to without describing it."""


def _separated(descriptions: Sequence[Description]) -> list[_Graph]:
    described = {node for description in descriptions for node in description.nodes}
    graphs: list[_Graph] = []
    for position, description in enumerate(descriptions):
        linked = described.intersection(
            [
                value
                for said in description.nodes.values()
                for values in said.values()
                for value in values
            ]
        )
        view: dict[Term, Properties | None] = {**dict.fromkeys(linked), **description.nodes}
        for graph in graphs:
            if all(graph.nodes.get(node, said) == said for node, said in view.items()):
                break
        else:
            graphs.append(graph := _Graph())
        graph.members.append(position)
        graph.nodes.update(view)
    return graphs


class Validator:
    def __init__(self, profile: Profile, engine: str) -> None:
        self.profile = profile
        self._validate = engine_for(profile, engine)
        self._rule, self._path = cache(profile.rule), cache(profile.path_of)
        self.is_far_sighted = profile.is_far_sighted

    def findings(self, ntriples: str) -> list[Finding]:
        return [
            Finding(
                self._rule(result.shape, result.component),
                "" if result.value == result.focus else result.value,
                result.path or self._path(result.shape),
                result.focus,
                result.component,
            )
            for result in self._validate(ntriples)
        ]


def validate(
    validators: Sequence[Validator], descriptions: Sequence[Description]
) -> list[list[Finding]]:
    """The findings of each description, in a fixed order."""
    texts = [
        as_ntriples([*with_superclasses(d), (d.root, RDF.type, STOOK.Record)]) for d in descriptions
    ]
    found: list[set[Finding]] = [set() for _ in descriptions]
    together = [graph.members for graph in _separated(descriptions)]
    alone = [[position] for position in range(len(descriptions))]
    for validator in validators:
        for members in alone if validator.is_far_sighted else together:
            by_root = {descriptions[position].root: position for position in members}
            for finding in validator.findings("".join([texts[p] for p in members])):
                focus = finding.focus
                if len(members) == 1:
                    concerned = members
                elif (owner := by_root.get(whole_of(focus))) is not None:
                    concerned = [owner]
                else:
                    concerned = [p for p in members if _mentions(descriptions[p], focus)]
                for position in concerned:
                    is_root = focus == descriptions[position].root
                    found[position].add(finding._replace(focus="") if is_root else finding)
    return [sorted(findings, key=lambda f: (f.rule.id, *f[1:])) for findings in found]


def _mentions(description: Description, node: Term) -> bool:
    return node in description.nodes or any(value == node for _, _, value in description.triples())
