"""A profile: a file of SHACL shapes, and the rule that each shape stands for."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..ontology.description import Description, as_ntriples
from ..ontology.errors import SettingsError, suggestion
from ..ontology.findings import Rule, Severity
from ..ontology.minting import digest
from ..ontology.namespaces import HOME, RDF, RDFS, SH, STOOK, compact
from ..ontology.terms import OWN, Term, text_of
from ..ontology.turtle import read_graph
from ..store.yaml_file import Written

PROFILES = Path(__file__).with_name("profiles")

_SEVERITIES = {SH.Warning: Severity.WARNING, SH.Info: Severity.INFO}
_TARGETS = (SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf)
# With these a shape can see past the record's own nodes, into its neighbours in a batch.
_FAR_SIGHTED = {
    SH.inversePath,
    SH.sparql,
    SH.validator,
    SH.select,
    SH.targetNode,
    SH.targetObjectsOf,
}


@dataclass(frozen=True, slots=True)
class Profile:
    name: str
    file: Path
    file_hash: str
    shapes: Description
    """With an IRI for each shape that can raise a result, so that both engines name it alike."""

    @property
    def ntriples(self) -> str:
        return as_ntriples(self.shapes.triples())

    @property
    def is_far_sighted(self) -> bool:
        return any(not _FAR_SIGHTED.isdisjoint(said) for said in self.shapes.nodes.values())

    def path_of(self, shape: Term) -> str:
        """The property's IRI, or the first one of a longer path."""
        path = next(iter(self.shapes.values(SH.path, shape)), "")
        for _ in range(20):
            if not path.startswith("_:"):
                break
            said = self.shapes.nodes.get(path, {})
            path = (said.get(RDF.first) or next(iter(said.values()), [""]))[0]
        return text_of(path) if path.startswith("<") else ""

    def rule(self, shape: Term, component: str) -> Rule:
        name = re.split("[#/:]", shape[1:-1])[-1] if shape.startswith("<") else "shape"
        severity = next(iter(self.shapes.values(SH.severity, shape)), "")
        message = self.shapes.text(SH.message, shape)
        if not message:
            constraint = re.split("[#/]", component)[-1].removesuffix("ConstraintComponent")
            constraint = constraint[0].lower() + constraint[1:]
            asked = ", ".join(
                compact(text_of(v))
                for v in self.shapes.values(SH[constraint], shape)
                if v[0] != "_"
            )
            name += f".{constraint}"
            message = (
                f"{compact(self.path_of(shape)) or 'The node'} does not meet sh:{constraint} {asked}".strip()
                + "."
            )
        return Rule(
            f"{self.name}.{name}",
            _SEVERITIES.get(severity, Severity.VIOLATION),
            message,
            self.shapes.text(STOOK.hint, shape),
        )


def load_profile(name: str, folder: Path, base: str, asked_at: Written | None = None) -> Profile:
    """A space's own shapes come before the shipped ones."""
    files = {
        path.stem: path for place in (PROFILES, folder / "shapes") for path in place.glob("*.ttl")
    }
    path = files.get(name.removesuffix(".ttl").removeprefix("shapes/"))
    if path is None:
        fault = f"here is no profile {name!r}. {suggestion(name, files)}"
        raise asked_at.error(f"t{fault}") if asked_at else SettingsError(f"T{fault}")
    graph = read_graph(path)
    is_implicit = any(RDFS.Class in said.get(RDF.type, ()) for said in graph.nodes.values())
    if not is_implicit and not any(t in said for said in graph.nodes.values() for t in _TARGETS):
        raise SettingsError(
            f"{path}: no shape has a target such as sh:targetClass, so nothing would be checked."
        )
    name = path.stem.replace(".", "-")
    return Profile(name, path, digest(path.read_bytes()), _named(graph, name, base))


def _named(graph: Description, profile: str, base: str) -> Description:
    names: dict[Term, Term] = {}
    taken: Counter[str] = Counter()
    raisers = [shape for said in graph.nodes.values() for shape in said.get(SH.property, ())]
    raisers += [node for node, said in graph.nodes.items() if any(t in said for t in _TARGETS)]
    for shape in dict.fromkeys(shape for shape in raisers if shape.startswith("_:")):
        path = next((p for p in graph.values(SH.path, shape) if p.startswith("<")), "<shape>")
        stem = re.split("[#/:]", path[1:-1])[-1]
        taken[stem] += 1
        suffix = f"-{taken[stem]}" if taken[stem] > 1 else ""
        names[shape] = f"<{HOME}/shapes/{profile}#{stem}{suffix}>"

    def own(term: Term) -> Term:
        """Users write own terms under their base URI, as they see them in the graph."""
        for public in (f"<{base}/ns#", f"<{base}/id/"):
            if term.startswith(public):
                return OWN + term[len(base) + 2 :]
        return names.get(term, term)

    renamed = Description("")
    for subject, predicate, value in graph.triples():
        renamed.nodes.setdefault(own(subject), {}).setdefault(own(predicate), []).append(own(value))
    return renamed
