"""Reading the RDF files that Stook ships and that users add."""

from pathlib import Path

from pyoxigraph import RdfFormat, parse

from .description import Description
from .errors import SettingsError


def read_graph(path: Path) -> Description:
    """The statements of an RDF file, with no root. The extension names the syntax."""
    syntax = RdfFormat.from_extension(path.suffix.lstrip(".")) or RdfFormat.TURTLE
    graph = Description("")
    try:
        content = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        for quad in parse(content, syntax, base_iri=f"file:///{path.name.replace(' ', '_')}"):
            said = graph.nodes.setdefault(str(quad.subject), {})
            said.setdefault(str(quad.predicate), []).append(str(quad.object))
    except SyntaxError as error:
        raise SettingsError(f"{path}: this is not valid {syntax.name}. {error.msg}") from None
    return graph
