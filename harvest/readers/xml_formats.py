"""Telling XML formats apart, and guessing which element is a record."""

from collections import Counter

from ...ontology.namespaces import ESE, OAI, OAI_DC, PREFIXES
from ..fields.xml import Element, children, local_name, namespace_of

_DUBLIN_CORE = (PREFIXES["dc"], PREFIXES["dcterms"])


def format_of(record: Element) -> str:
    if namespace_of(record) == OAI_DC:
        return "oai_dc"
    fields = [namespace_of(child) for child in children(record) if not len(child)]
    if any(namespace in ESE for namespace in fields):
        return "ese"
    if any(namespace in _DUBLIN_CORE for namespace in fields):
        return "oai_dc"
    return "xml"


def is_oai_record(element: Element) -> bool:
    if local_name(element) != "record":
        return False
    first = next(element.iterchildren("*"), None)
    is_headed = first is not None and local_name(first) == "header"
    return is_headed and (namespace_of(element) == OAI or element.find("{*}metadata") is not None)


def is_oai(root: Element) -> bool:
    """A response, several of them under one root, or records saved with their headers."""
    return any(
        local_name(e) == "OAI-PMH" or is_oai_record(e) for e in root.iter("{*}OAI-PMH", "{*}record")
    )


def record_path(root: Element) -> list[str]:
    """The names from the root down to a record, judged by the start of the document."""
    level = [root]
    while level:
        known = next((element for element in level if format_of(element) != "xml"), None)
        # A wrapper may have a title of its own, so repeated records below it outrank it.
        if known is not None and not _holds_records(known):
            return _path(known)
        level = [child for element in level[:50] for child in children(element) if len(child)]
    element = root
    while True:
        inner = children(element)
        nested = Counter(child.tag for child in inner if len(child) or len(child.attrib) > 1)
        if not nested:
            return _path(element)
        tag, count = nested.most_common(1)[0]
        first = next(child for child in inner if child.tag == tag)
        if count > 1 and count > len(inner) / 2:
            return _path(first)
        biggest = max(inner, key=lambda child: sum(1 for _ in child.iter()))
        if len(inner) > 1 and not _is_list(biggest, len(inner)):
            return _path(element)
        element = biggest


def _holds_records(element: Element) -> bool:
    return sum(format_of(child) != "xml" for child in children(element)) > 1


def _is_list(element: Element, siblings: int) -> bool:
    """Whether it holds records beside a header, and not a record's authors beside its title."""
    inner = children(element)
    is_uniform = len({child.tag for child in inner}) == 1 and all(len(child) for child in inner)
    return is_uniform and (
        len(inner) > 20 or (siblings <= 3 and len(children(inner[0])) > siblings)
    )


def _path(element: Element) -> list[str]:
    return [local_name(step) for step in (*reversed(list(element.iterancestors())), element)]
