"""Which syntax a record is in."""

from ...ontology.records import Original
from .syntax import Syntax
from .xml import XML_SYNTAX


def syntax_of(original: Original) -> Syntax:
    return XML_SYNTAX
