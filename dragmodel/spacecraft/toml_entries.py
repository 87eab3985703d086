"""The tables of a TOML file, with errors that name the entry and its line."""

import difflib
import re
import tomllib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from dragmodel.errors import FileError, InputError
from dragmodel.textio.text import Text


@dataclass(frozen=True)
class Entries:
    """One table. `first_line` is that of its heading: 0 for the top of the file, and None if it has no heading."""

    text: Text
    values: dict[str, Any]
    label: str = ""
    first_line: int | None = 0

    @classmethod
    def parse(cls, text: Text) -> Entries:
        try:
            return cls(text, tomllib.loads(text.text))
        except (ValueError, RecursionError) as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            if not place:
                raise text.error(None, f"this is not valid TOML: {error}") from None
            line = min(int(place[1]), len(text.lines))
            reason = str(error).replace(place[0], "")
            raise text.error(line, f"{text.lines[line - 1].strip()!r:.80} is not valid TOML: {reason}") from None

    def error(self, key: str | None, message: str) -> FileError:
        return self.text.error(self._line_of(key), f"{self.label}: {message}" if self.label else message)

    def check_keys(self, known: Collection[str], hint: Callable[[str], str] = lambda key: "") -> None:
        for key, value in self.values.items():
            if key not in known:
                near = [f"did you mean {name}?" for name in difflib.get_close_matches(key.lower(), known, 1)]
                advice = hint(key) or "".join(near) or f"the keys here are {', '.join(known)}"
                raise self.error(key, f"unknown key {key!r:.60}; {advice}")
            if any(isinstance(item, bool) for item in (value if isinstance(value, list) else [value])):
                raise self.error(key, f"{key} cannot be true or false")

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self.values:
                raise self.error(None, f"{key} is missing")

    def tables(self, key: str) -> list[Entries]:
        """Those under [[key]], or the one under [key]."""
        found = self.values.get(key, [])
        tables = found if isinstance(found, list) else [found]
        if not all(isinstance(table, dict) for table in tables):
            raise self.error(key, f"each {key} is a table that begins with the line [[{key}]]")
        heading = re.compile(rf"\s*\[\[?\s*{key}\s*\]")
        lines = [number for number, line in enumerate(self.text.lines, 1) if heading.match(line)]
        return [
            Entries(
                self.text,
                table,
                f"{key} {k + 1}" + (f" ({table['name']!s:.40})" if "name" in table else ""),
                lines[k] if len(lines) == len(tables) else None,
            )
            for k, table in enumerate(tables)
        ]

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn an error about an argument, whose message begins with its name, into one about the entry."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error).split()[0], str(error)) from None

    def _line_of(self, key: str | None) -> int | None:
        if self.first_line is None:
            return None
        start = re.compile(rf"""\s*\[*["']?{re.escape(key or "")}["']?\s*[=.\]]""")
        for number, line in enumerate(self.text.lines[self.first_line :] if key else [], self.first_line + 1):
            if start.match(line):
                return number
        return self.first_line or None
