"""What a mapping needs of any kind of record."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any

Value = tuple[str, str]
"""A text and its language tag, which may be empty."""

Namespaces = Mapping[str, Sequence[str]]
"""A prefix may stand for several namespaces, where a format has changed its own."""

Selector = Callable[[Any], Sequence[Any]]


class MissingField(LookupError):
    """A selector names a field that records of this kind cannot have."""


class Syntax(ABC):
    """Nodes are the syntax's own, and must be hashable."""

    @abstractmethod
    def parse(self, payload: bytes) -> Any: ...

    @abstractmethod
    def selector(self, expression: str, namespaces: Namespaces) -> Selector:
        """Compile an expression, or raise ValueError with what is wrong in it."""

    @abstractmethod
    def value(self, node: Any) -> Value: ...

    @abstractmethod
    def fields(self, root: Any, skip: Container[Any] = ()) -> Iterator[tuple[str, str]]:
        """A selector and the text of each field that has any, apart from those under `skip`."""

    def names(self, root: Any) -> set[str]:
        """Those of all a record's fields, at any depth."""
        return set()

    def needs(self, expression: str) -> frozenset[str]:
        """Names without which the selector finds nothing, so that it need not be run."""
        return frozenset()
