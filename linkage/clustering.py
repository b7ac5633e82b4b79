"""From links between pairs to groups of duplicates."""

from collections.abc import Sequence
from math import inf

from ..store.links import Link, Member
from .comparison import contradict
from .traits import Traits


def representatives(members: Sequence[Member], links: Sequence[Link]) -> dict[int, str]:
    """For each record that is in a group, the id of the member that has been public longest.

    The strongest links go first, and two groups join only if no member of one is at odds with
    a member of the other. Ties go by id, so the order of input plays no part.
    """
    by_number = {member.number: member for member in members}
    traits = {member.number: Traits.unpacked(member.traits) for member in members if member.traits}
    groups = {number: [number] for number in traits}

    def strength(link: Link) -> tuple[float, list[str]]:
        return -link.score, sorted((by_number[link.first].id, by_number[link.second].id))

    for link in sorted(links, key=strength):
        one, other = groups[link.first], groups[link.second]
        pairs = ((traits[a], traits[b]) for a in one for b in other)
        if one is not other and not any(_at_odds(*pair, link) for pair in pairs):
            one += other
            groups.update(dict.fromkeys(other, one))

    def age(number: int) -> tuple[float, str]:
        return by_number[number].first_release or inf, by_number[number].id

    return {
        number: by_number[min(group, key=age)].id
        for number, group in groups.items()
        if len(group) > 1
    }


def _at_odds(one: Traits, other: Traits, link: Link) -> bool:
    if contradict(one, other):
        return True
    if link.rule == "identifier":
        return False
    # A source that keeps two records apart is taken to know why.
    return one.source == other.source or bool(
        one.year and other.year and abs(one.year - other.year) > 1
    )
