"""From a stream of any format to its records."""

import gzip
import zlib
from collections.abc import Iterator
from typing import IO, cast

from ..ontology.records import Original
from ..ontology.registry import Registry
from .decoding import head_text
from .identity import identified
from .reader import Input, Reader, ReadError, ReadOptions

READERS: Registry[Reader] = Registry(
    "format", "stook.readers", {"xml": "stook.harvest.readers.xml:READER"}
)


class UnknownFormat(ReadError):
    """No reader claims the input."""


def opened(name: str, stream: IO[bytes]) -> Input:
    """The stream, which must be seekable, with any gzip compression taken off."""
    is_packed = stream.read(2) == b"\x1f\x8b"
    stream.seek(0)
    return Input.of(name, cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if is_packed else stream)


def read(
    name: str, stream: IO[bytes], options: ReadOptions, notices: list[str]
) -> Iterator[Original]:
    try:
        input = opened(name, stream)
        input.notices = notices
        reader = next((READERS[n] for n in READERS.names if READERS[n].claims(input)), None)
        if reader is None:
            start = " ".join(head_text(input.head[:400]).split())[:60]
            found = f"its format is not known; it begins {start!r}" if start else "it is empty"
            raise UnknownFormat(f"{name}: {found}.")
        yield from identified(reader.read(input, options), options.id, name)
    except (OSError, EOFError, zlib.error) as error:
        raise ReadError(f"{name}: it cannot be read: {error}.") from None
