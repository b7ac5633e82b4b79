"""Heritage objects. A hundred photographs can share a title, so they meet by identifier or file only."""

from ..traits import Traits
from .kind import IDENTIFIER, Comparison, Kind, compare_identifiers


def _compare(one: Traits, other: Traits) -> Comparison:
    return compare_identifiers(one, other) | (
        {"source": "same"} if one.source and one.source == other.source else {}
    )


KIND = Kind(
    {"identifier": IDENTIFIER, "identifier_use": ("recurrent",), "source": ("same",)},
    lambda _: (),
    _compare,
)
