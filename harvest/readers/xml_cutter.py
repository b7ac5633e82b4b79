"""Cuts an XML stream into records by their tags, before any parser sees it.

A parser stops at the first fault, or recovers by dropping text. Cut first, each record is
parsed alone, so a fault costs one record at most, and memory holds one record at a time.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

_NAME = rb"[^\s<>/=!?\"']+"
_TAG = re.compile(rb"<(/?)(" + _NAME + rb""")((?:[^<>"']|"[^<"]*"|'[^<']*')*+)>""")
_DOCTYPE = re.compile(
    rb"""<!DOCTYPE(?:[^\[>"']|"[^"]*"|'[^']*')*+"""
    rb"""(?:\[((?:<!--.*?-->|[^\]"']|"[^"]*"|'[^']*')*+)\]\s*)?>""",
    re.DOTALL | re.IGNORECASE,
)
_DECLARATION = re.compile(rb"""\s(xmlns(?::[^\s=]+)?|xml:base)\s*=\s*("[^"]*"|'[^']*')""")
_SECTIONS = {b"<!--": b"-->", b"<![CDATA[": b"]]>", b"<?": b"?>"}
_LOOKAHEAD = 1 << 16
_MOST_ENVELOPE = 1 << 22
MOST_NESTING = 250


class Opened(NamedTuple):
    """An element of the envelope whose end has not come yet."""

    name: bytes
    declarations: dict[bytes, bytes]
    """All that are in scope."""


@dataclass(frozen=True, slots=True)
class Fragment:
    content: bytes
    line: int
    declarations: dict[bytes, bytes]
    fault: str = ""
    """Why the content is not the whole record."""


@lru_cache(maxsize=64)
def _landmarks(name: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"<(?:!--|!\[CDATA\[|(/?)" + re.escape(name) + rb"(?=[\s/>]))")


class Cutter:
    """Iterate for the records; `envelope` then holds the rest of the document."""

    def __init__(
        self,
        chunks: Iterator[bytes],
        is_record: Callable[[bytes, list[Opened]], bool],
        most_bytes: int,
        opening: bytes = b"",
    ) -> None:
        """`opening` is a pattern for what follows a record's start tag, and no inner one."""
        self._chunks, self._is_record, self._most = chunks, is_record, most_bytes
        self._opening = re.compile(opening)
        self._buffer, self._at = bytearray(), 0
        self._line, self._counted = 1, 0
        self._last: tuple[int, bytes] = 0, b""
        self.open: list[Opened] = []
        self.envelope = bytearray()
        self.entities = b""
        """The declarations inside the DOCTYPE."""
        self.is_cut_off = False
        self.strays: list[int] = []
        """Lines with the end tag of a record, or of the root, that has no start tag."""
        self.open_comment = 0
        """The line of the first comment between records that is not closed."""

    def __iter__(self) -> Iterator[Fragment]:
        while self._next_markup():
            if tag := _TAG.match(self._buffer, self._at):
                is_end, name, attributes, end = (
                    bool(tag[1]),
                    bytes(tag[2]),
                    bytes(tag[3]),
                    tag.end(),
                )
                if not is_end and self._is_record(name, self.open):
                    yield self._record(name)
                else:
                    self._note_tag(is_end, name, attributes)
                    self._pass(end)
            else:
                self._pass_other_markup()
        self.is_cut_off = self.is_cut_off or bool(self.open)

    @property
    def line(self) -> int:
        self._line += self._buffer.count(b"\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    def shortened(self, fragment: Fragment) -> Fragment:
        """Give back the records that a broken one has swallowed, to be cut again."""
        start, name = self._last
        for mark in _landmarks(name).finditer(fragment.content, 1):
            if mark[1] == b"" and self._begins_record(fragment.content, mark.start()):
                self._at, self.is_cut_off = start + mark.start(), False
                content = fragment.content[: mark.start()].rstrip()
                return Fragment(content, fragment.line, fragment.declarations)
        return fragment

    def _begins_record(self, content: bytes | bytearray, at: int) -> bool:
        tag = _TAG.match(content, at)
        return bool(tag and self._opening.match(content, tag.end()))

    def _read(self) -> bool:
        chunk = next(self._chunks, None)
        self._buffer += chunk or b""
        return chunk is not None

    def _look_ahead(self, start: int) -> None:
        while len(self._buffer) - start < _LOOKAHEAD and self._read():
            pass

    def _pass(self, end: int) -> None:
        if len(self.envelope) < _MOST_ENVELOPE:
            self.envelope += self._buffer[self._at : end]
        self._at = end

    def _next_markup(self) -> bool:
        while True:
            if self._at > _LOOKAHEAD:
                self._line = self.line
                del self._buffer[: self._at]
                self._at = self._counted = 0
            found = self._buffer.find(b"<", self._at)
            self._pass(len(self._buffer) if found < 0 else found)
            if found >= 0:
                self._look_ahead(found)
                return True
            if not self._read():
                return False

    def _note_tag(self, is_end: bool, name: bytes, attributes: bytes) -> None:
        if is_end:
            names = [opened.name for opened in self.open]
            if name in names:
                del self.open[len(names) - 1 - names[::-1].index(name) :]
            elif not self.open or self._is_record(name, self.open):
                self.strays.append(self.line)
        elif not attributes.endswith(b"/") and len(self.open) < MOST_NESTING:
            outer = self.open[-1].declarations if self.open else {}
            self.open.append(Opened(name, outer | dict(_DECLARATION.findall(attributes))))

    def _pass_other_markup(self) -> None:
        for opener, closer in _SECTIONS.items():
            if self._buffer.startswith(opener, self._at):
                end = self._find(closer, self._at + len(opener), self._at)
                # Comments do not nest, so that end is a later one's, with records in between.
                if opener == b"<!--" and (
                    end is None or self._buffer.find(opener, self._at + 1, end - len(closer)) >= 0
                ):
                    end, self.open_comment = None, self.open_comment or self.line
                if end is not None and opener == b"<![CDATA[":
                    self._pass(end)
                elif end is not None:
                    self._at = end
                else:
                    self._pass(self._at + 1)
                return
        if doctype := _DOCTYPE.match(self._buffer, self._at):
            self.entities, self._at = bytes(doctype[1] or b""), doctype.end()
        else:
            self._pass(self._at + 1)

    def _find(self, text: bytes, at: int, start: int) -> int | None:
        """The position after `text`, reading on while no more than a record is held."""
        while (found := self._buffer.find(text, at)) < 0:
            at = max(at, len(self._buffer) - len(text))
            if len(self._buffer) - start > self._most or not self._read():
                return None
        return found + len(text)

    def _record(self, name: bytes) -> Fragment:
        start, line = self._at, self.line
        self._last = start, name
        end, fault = self._record_end(name, start), ""
        if end is None:
            end = len(self._buffer)
            if end - start <= self._most:
                self.is_cut_off, fault = True, "the input ends inside it"
        if end - start > self._most:
            fault = f"it is larger than {self._most / 1e6:g} MB, the limit set by `max_record_mb`"
        self._at = end
        declarations = self.open[-1].declarations if self.open else {}
        return Fragment(bytes(self._buffer[start:end]), line, declarations, fault)

    def _record_end(self, name: bytes, start: int) -> int | None:
        landmarks, at, depth = _landmarks(name), start, 0
        while True:
            mark = landmarks.search(self._buffer, at)
            if mark is None:
                at = max(at, len(self._buffer) - len(name) - 10)
                if len(self._buffer) - start > self._most or not self._read():
                    return None
                continue
            here, slash, opener = mark.start(), mark[1], bytes(mark[0])
            if slash == b"" and depth:
                self._look_ahead(here)
                begins = self._opening.pattern and self._begins_record(self._buffer, here)
                if begins or depth > MOST_NESTING:
                    return here
            end = self._find(_SECTIONS.get(opener, b">"), here + len(opener), start)
            if end is None:
                if slash is not None:
                    return None
                end = here + 1
            elif slash is not None:
                depth += -1 if slash else self._buffer[end - 2] != ord("/")
                if depth == 0:
                    return end
            at = end
