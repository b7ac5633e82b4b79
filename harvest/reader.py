"""The interface of a reader."""

import codecs
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO, Annotated

from pydantic import AfterValidator, Field

from ..ontology.errors import StookError
from ..ontology.records import Original
from ..store.yaml_file import Section

HEAD_BYTES = 1 << 18


class ReadError(StookError):
    """The input, or the rest of it, cannot be read. The records before the fault are good."""


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except LookupError:
        raise ValueError(f"{name!r} is not a known encoding. An example: windows-1250.") from None
    return codecs.lookup(name).name


class ReadOptions(Section):
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        None, description="Overrides what the input declares or seems to be."
    )
    record: str | None = Field(
        None, description="The element that is one record, or a path to it. Guessed if not given."
    )
    id: str | None = Field(
        None, description="A selector for a record's identifier. Guessed if not given."
    )
    max_record_mb: float = Field(50, gt=0, description="A larger record is rejected.")

    @property
    def max_record_bytes(self) -> int:
        return int(self.max_record_mb * 1_000_000)


@dataclass(slots=True)
class Input:
    """A file or an answer, open for reading."""

    name: str
    head: bytes
    """Its first bytes, which have been taken from `rest`."""
    rest: IO[bytes]
    notices: list[str] = field(default_factory=list)
    """What the operator should know, though nothing was lost."""

    @classmethod
    def of(cls, name: str, stream: IO[bytes]) -> "Input":
        return cls(name, stream.read(HEAD_BYTES), stream)

    def chunks(self) -> Iterator[bytes]:
        chunk = self.head
        while chunk:
            yield chunk
            chunk = self.rest.read(HEAD_BYTES)


@dataclass(frozen=True, slots=True)
class Reader:
    claims: Callable[[Input], bool]
    """Whether the head looks like this format."""
    read: Callable[[Input, ReadOptions], Iterator[Original]]
    """A record with no identifier of its own has an empty `local_id`."""
