"""A user's file as text, whatever its packing, encoding and line ends."""

import codecs
import hashlib
import re
from dataclasses import dataclass, field
from functools import cached_property

from dragmodel.errors import Diagnostic, FileError, InputError
from dragmodel.textio.unpacking import FilePath, read_bytes, source_name, unpacked
from dragmodel.textio.writing import plain_text

MAX_LINES = 10_000_000
COMMENT = re.compile(r"[ \t]*(?:#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|%|//|```).*")
"""A comment line; but not a row that starts with a spreadsheet's error, such as #N/A."""
_BLANK_OR_COMMENT = re.compile(rf"\s+|{COMMENT.pattern}")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]{1,30})[\"']")
_REPLACED = {
    "\r\r\n": "\n",
    "\r\n": "\n",
    "\r": "\n",
    "\ufeff": "",  # joined files carry a byte-order mark each
    "\N{ZERO WIDTH SPACE}": "",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
}


@dataclass(frozen=True)
class Text:
    """Decoded text whose lines end in a line feed. `sha256` is that of the file as stored."""

    name: str
    text: str = field(repr=False)
    sha256: str = ""
    assumptions: tuple[Diagnostic, ...] = ()

    @classmethod
    def from_bytes(cls, data: bytes, name: str, encoding: str | None = None) -> Text:
        text, assumptions = _decoded(unpacked(data, name), name, encoding)
        for old, new in _REPLACED.items():
            text = text.replace(old, new)
        text = text.rstrip("\x1a\0")  # the end-of-file mark of DOS, and padding
        if "\0" in text:
            raise FileError(f"{name} is not a text file")
        if not text or text.isspace():
            raise FileError(f"{name} is empty")
        if text.count("\n") > MAX_LINES:
            raise FileError(f"{name} has more than {MAX_LINES:,} lines, which is the limit")
        return cls(name, text, hashlib.sha256(data).hexdigest(), assumptions)

    @cached_property
    def lines(self) -> list[str]:
        """Without their ends. Line number n, as an editor counts, is `lines[n - 1]`."""
        return self.text.removesuffix("\n").split("\n")

    @cached_property
    def start(self) -> int:
        """Where the content starts, after any blank and comment lines."""
        position = 0
        while match := _BLANK_OR_COMMENT.match(self.text, position):
            position = match.end()
        return position

    def error(self, line_number: int | None, message: str) -> FileError:
        """An error to raise, which names the file and the line. What it quotes from the file is made harmless."""
        place = self.name if line_number is None else f"{self.name}, line {line_number}"
        return FileError(f"{place}: {plain_text(message, 600)}")


def read_text(source: FilePath | Text, encoding: str | None = None) -> Text:
    """Read a path, or standard input for "-". A `Text` passes through, since standard input can be read only once."""
    if isinstance(source, Text):
        return source
    return Text.from_bytes(read_bytes(source), source_name(source), encoding)


def _decoded(data: bytes, name: str, encoding: str | None) -> tuple[str, tuple[Diagnostic, ...]]:
    chosen = encoding or _wide_encoding(data)
    if chosen:
        try:
            return data.decode(chosen), ()
        except LookupError, TypeError:
            raise InputError(f"encoding = {chosen!r:.40} is not a known encoding, such as utf-8 or cp1252") from None
        except ValueError:
            raise FileError(f"{name} is cut short or is not {chosen}: give encoding= (--encoding)") from None
    declared = _DECLARED.match(data[:300])
    for candidate in ["utf-8", *([declared[1].decode()] if declared else [])]:
        try:
            return data.decode(candidate), ()
        except LookupError, ValueError:
            continue
    # Numbers and keywords are the same in every code page, so only a name can come out wrong.
    message = f"{name} is not UTF-8 and was read as Windows-1252; if a name looks wrong, give encoding= (--encoding)"
    return data.decode("cp1252", "replace"), (Diagnostic("assumed_encoding", message, file=name, encoding="cp1252"),)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero in every other byte."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None
