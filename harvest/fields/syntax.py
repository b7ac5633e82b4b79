"""What a mapping needs of any kind of record."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any, Protocol

Value = tuple[str, str]
"""A text and its language tag, which may be empty."""

Namespaces = Mapping[str, Sequence[str]]
"""A prefix may stand for several namespaces, where a format has changed its own."""

Selector = Callable[[Any], Sequence[Any]]


class MissingField(LookupError):
    """A selector names a field that records of this kind cannot have."""


class Syntax(Protocol):
    """Nodes are the syntax's own, and must be hashable."""

    def __hash__(self) -> int: ...

    def parse(self, payload: bytes) -> Any: ...

    def selector(self, expression: str, namespaces: Namespaces) -> Selector:
        """Compile an expression, or raise ValueError with what is wrong in it."""

    def value(self, node: Any) -> Value: ...

    def fields(self, root: Any, skip: Container[Any] = ()) -> Iterator[tuple[str, str]]:
        """A selector and the text of each field that has any, apart from those under `skip`."""
