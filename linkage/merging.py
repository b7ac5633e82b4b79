"""One description from those of a group of duplicates. The members' own are never changed."""

from collections.abc import Mapping, Sequence

from ..ontology.description import Description
from ..ontology.folding import folded
from ..ontology.namespaces import BIBO, DC, DCTERMS, EDM, ORE, OWL, RDF, STOOK
from ..ontology.terms import Term, is_iri, language_of, text_of
from ..ontology.vocabulary import ACCESS_RIGHTS

# Each of these sets comes whole from the first member that has its first property, since a
# mix would list an author twice, or give a year that is not the date's.
_FROM_ONE_MEMBER = (
    (RDF.type,),
    (DC.creator, BIBO.authorList),
    (DC.date, STOOK.normalDate),
    (DC.contributor,),
    (DC.publisher,),
    (DCTERMS.type,),
    (DCTERMS.issued,),
    (DCTERMS.created,),
    (EDM.type,),
    (STOOK.year,),
    (STOOK.publishedIn,),
    (BIBO.volume,),
    (BIBO.issue,),
    (BIBO.pages,),
)
_ONE_MEMBER_A_LANGUAGE = (DC.title, DC.description)


def is_from_one_member(predicate: Term) -> bool:
    return predicate in _ONE_MEMBER_A_LANGUAGE or any(
        predicate in some for some in _FROM_ONE_MEMBER
    )


def _fullness(description: Description) -> tuple[int, int, str]:
    said = description.nodes[description.root]
    return -len(said), -sum(map(len, said.values())), description.root


def _sameness(term: Term) -> tuple[str, str]:
    return (term, "") if is_iri(term) else (folded(text_of(term)) or term, language_of(term))


def merged(root: Term, trusted: Sequence[tuple[float, Description]]) -> Description:
    """Each member comes with its source's trust. Their order plays no part."""
    trust = {member.root: level for level, member in trusted}
    members = sorted(
        (member for _, member in trusted), key=lambda m: (-trust[m.root], _fullness(m))
    )
    roots = {member.root for member in members}
    chosen: dict[Term, Description] = {}
    for predicates in _FROM_ONE_MEMBER:
        if having := [member for member in members if member.values(predicates[0])]:
            is_authors = predicates[0] == DC.creator
            best = (
                max(having, key=lambda m: (trust[m.root], len(m.values(DC.creator))))
                if is_authors
                else having[0]
            )
            chosen |= dict.fromkeys(predicates, best)
    result = Description(root)
    for member in members:
        for predicate, values in member.nodes[member.root].items():
            if chosen.get(predicate, member) is not member:
                continue
            held = result.values(predicate)
            if predicate in _ONE_MEMBER_A_LANGUAGE and held:
                languages = {"", *map(language_of, held)}
                texts = {_sameness(value)[0] for value in held}
                values = [
                    v
                    for v in values
                    if language_of(v) not in languages and _sameness(v)[0] not in texts
                ]
            known = set(map(_sameness, held))
            result.add(
                root, predicate, [v for v in values if v not in roots and _sameness(v) not in known]
            )
    result.add(root, OWL.sameAs, sorted(roots - {root}))
    for member in members:
        _add_linked_nodes(result, member)
    return result


def _add_linked_nodes(result: Description, member: Description) -> None:
    """Bring the member's aggregations, and whatever the values that were kept lead to."""
    waiting = [
        *member.of_class(ORE.Aggregation),
        *(v for vs in result.nodes[result.root].values() for v in vs),
    ]
    seen = {member.root, result.root}
    for node in waiting:
        if node in member.nodes and node not in seen:
            seen.add(node)
            for predicate, values in member.nodes[node].items():
                result.add(
                    node, predicate, [result.root if v == member.root else v for v in values]
                )
                waiting += values


def with_aliases(description: Description, aliases: Mapping[Term, Term]) -> Description:
    """What it says of a merged person, organisation or project is said of the group."""
    if not aliases:
        return description
    result = Description(aliases.get(description.root, description.root))
    for node, said in description.nodes.items():
        for predicate, values in said.items():
            result.add(aliases.get(node, node), predicate, [aliases.get(v, v) for v in values])
    for own, group in aliases.items():
        result.add(group, OWL.sameAs, [own])
    return result


def with_best_access(description: Description) -> Description:
    """Say of a result the most open access right that any of its copies has."""
    copies = description.values(STOOK.instance)
    offered = {right for copy in copies for right in description.values(DCTERMS.accessRights, copy)}
    best = [right for right in ACCESS_RIGHTS if right in offered][:1]
    description.add(description.root, DCTERMS.accessRights, best)
    return description
