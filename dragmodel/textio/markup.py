"""XML and JSON, read within limits."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, NoReturn
from xml.parsers import expat

import numpy as np

from dragmodel.textio.text import COMMENT, Text

MAX_DEPTH = 64
MAX_TAG_LENGTH = 2**20
_CHUNK = 2**16
_COMMENT_LINE = re.compile(f"^{COMMENT.pattern}", re.MULTILINE)
_JSON_SPACE = re.compile(r"\s*")
_NOT_JSON_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}\n'))


class Entry(NamedTuple):
    """A keyword in capitals with its value. The value is None where a block opens."""

    line: int
    key: str
    value: str | None
    unit: str = ""


def xml_entries(text: Text) -> Iterator[Entry]:
    """The elements in order, without namespaces. No tree is built, and no entity or DTD is ever expanded."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    skipped = text.text.count("\n", 0, text.start)
    ready: list[Entry] = []
    pieces: list[str] = []
    leaf: tuple[int, str, str] | None = None
    depth = 0

    def refuse(message: str) -> NoReturn:
        raise text.error(skipped + parser.CurrentLineNumber, message)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal leaf, depth
        depth += 1
        if depth > MAX_DEPTH:
            refuse(f"the XML is nested more than {MAX_DEPTH} deep, which is the limit")
        if leaf:
            ready.append(Entry(leaf[0], leaf[1], None))
        unit = attributes.get("units") or attributes.get("unit", "")
        leaf = (skipped + parser.CurrentLineNumber, tag.rpartition(":")[2].upper(), unit)
        pieces.clear()

    def end(_: str) -> None:
        nonlocal leaf, depth
        depth -= 1
        if leaf:
            ready.append(Entry(leaf[0], leaf[1], "".join(pieces).strip(), leaf[2]))
        leaf = None

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, pieces.append
    parser.StartDoctypeDeclHandler = lambda *_: refuse("XML with a DOCTYPE or its own entities is not read: remove it")
    data = text.text[text.start :].encode("utf-8", "replace")
    try:
        for offset in range(0, len(data), _CHUNK):
            parser.Parse(data[offset : offset + _CHUNK], offset + _CHUNK >= len(data))
            if offset - parser.CurrentByteIndex > MAX_TAG_LENGTH:
                refuse(f"a tag or comment is longer than {MAX_TAG_LENGTH // 2**20} MiB, which is the limit")
            yield from ready
            ready.clear()
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise text.error(skipped + error.lineno, f"the XML is damaged or cut short ({reason})") from None


def json_objects(text: Text) -> Iterator[dict[str, str]]:
    """The plain members of every object, at any depth, in JSON or JSON Lines. Numbers stay as they are spelled."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    content, position = _COMMENT_LINE.sub("", text.text), 0
    with _json_errors(text, content):
        while (position := _JSON_SPACE.match(content, position).end()) < len(content):  # type: ignore[union-attr]
            document, position = decoder.raw_decode(content, position)
            yield from _objects(document)


def parse_json(text: Text, parse_int: Callable[[str], Any] | None = None) -> Any:
    """Decode one JSON document that is nested at most `MAX_DEPTH` deep. Any fault is a `FileError`."""
    with _json_errors(text, text.text):
        return json.loads(text.text, parse_int=parse_int)


def find_excess_nesting(content: str | bytes) -> int | None:
    """Return the line on which JSON `content` is first nested more than `MAX_DEPTH` deep, or None.

    The decoder's own `RecursionError` is no limit: it depends on the Python build and on the size of the C stack.
    """
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    structure = unescaped.translate(None, _NOT_JSON_STRUCTURE)
    depth = 0
    quote_count = 0
    for offset in range(0, len(structure), _CHUNK):
        symbols = np.frombuffer(structure[offset : offset + _CHUNK], dtype="S1")
        quote_counts = quote_count + np.cumsum(symbols == b'"')
        steps = np.isin(symbols, (b"[", b"{")).astype(int) - np.isin(symbols, (b"]", b"}"))
        depths = depth + np.cumsum(np.where(quote_counts % 2, 0, steps))
        if depths.max() > MAX_DEPTH:
            return structure.count(b"\n", 0, offset + int(np.argmax(depths > MAX_DEPTH))) + 1
        depth = depths[-1]
        quote_count = quote_counts[-1]
    return None


@contextmanager
def _json_errors(text: Text, content: str) -> Iterator[None]:
    """Check the nesting depth of `content`, and convert the decoder's errors to ones that name the file."""
    if line := find_excess_nesting(content):
        raise text.error(line, f"the JSON is nested too deeply: more than {MAX_DEPTH} deep, which is the limit")
    try:
        yield
    except ValueError as error:  # a JSONDecodeError, or an integer with more digits than Python converts
        cause = getattr(error, "msg", "an integer has too many digits")
        raise text.error(getattr(error, "lineno", None), f"the JSON is damaged or cut short ({cause})") from None


def _objects(node: Any) -> Iterator[dict[str, str]]:
    if isinstance(node, dict):
        yield {key: value for key, value in node.items() if isinstance(value, str)}
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        if isinstance(child, dict | list):
            yield from _objects(child)
