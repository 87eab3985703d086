"""The resume file of a long run.

It is JSON, one value to a line. The first line is {"dragmodel_resume": 3, "settings": {...}}, where 3 is the format's
version. Each later line is [position, result, stamp], appended as results arrive. The stamp is a checksum of the space
weather behind that result; version 1 has none. A line cut short by a crash is dropped.

A file of an earlier version keeps its lines. Its new results follow a second header, of the current version.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

from dragmodel.errors import Diagnostic, FileError, warn
from dragmodel.textio.unpacking import FilePath
from dragmodel.textio.writing import plain_text, write_atomically

type Row = dict[str, Any]

_MARK = "dragmodel_resume"
FORMAT_VERSION = 3
_UNSTAMPED_VERSION = 1


class Fingerprint(Protocol):
    """What a run's results depend on."""

    def settings(self) -> Row:
        """As plain values, for a new file."""

    def differences(self, stored: Row, version: int) -> list[str]:
        """The names of the settings in which a file differs."""

    def suggest_options(self, stored: Row, version: int) -> list[tuple[str, str]]:
        """Return the command-line options that restore a file's settings, each with its Python equivalent."""

    def is_row(self, row: Row) -> bool:
        """Whether this has the form of a result."""

    def is_outdated(self, row: Row, version: int) -> bool:
        """Whether the release that wrote this format version computed this result with a model that has changed."""

    def stamp(self, position: int, row: Row) -> str:
        """A checksum of the indices that this result used."""


class Journal:
    """The results so far, in `rows` by position. A file that other settings made is refused, and left as it is."""

    def __init__(self, path: FilePath, fingerprint: Fingerprint) -> None:
        self._name, self._fingerprint = plain_text(os.fspath(path), 300), fingerprint
        self.rows: dict[int, Row] = {}
        self._version: int = FORMAT_VERSION
        file = Path(path).expanduser()
        try:
            if file.exists() and not file.is_file():
                raise FileError(f"{self._name} cannot be a resume file: it is not a regular file")
            if not file.exists() or not file.stat().st_size:
                write_atomically(file, json.dumps(self._build_header()) + "\n")
            content = file.read_bytes()
            whole = content[: content.rfind(b"\n") + 1]
            self._read(whole.splitlines())
            self._stream = file.open("ab")
            self._stream.truncate(len(whole))
        except OSError as error:
            raise FileError(f"cannot use the resume file {self._name}: {error.strerror or error}") from None

    def add(self, results: Iterable[tuple[int, Any]]) -> None:
        lines: list[Any] = [] if self._version == FORMAT_VERSION else [self._build_header()]
        lines += [[k, row, self._fingerprint.stamp(k, row)] for k, row in results]
        self._version = FORMAT_VERSION
        try:
            self._stream.write("".join(json.dumps(line, allow_nan=False) + "\n" for line in lines).encode())
            self._stream.flush()
        except OSError as error:
            raise FileError(f"cannot write the resume file {self._name}: {error.strerror or error}") from None

    def close(self) -> None:
        self._stream.close()

    def _build_header(self) -> Row:
        return {_MARK: FORMAT_VERSION, "settings": self._fingerprint.settings()}

    def _read(self, lines: list[bytes]) -> None:
        self._check_header(_parsed(lines[0]) if lines else None)
        outdated = set()
        for number, line in enumerate(lines[1:], 2):
            if not line.strip():
                continue
            match _parsed(line):
                case dict(header) if _MARK in header:
                    self._check_header(header)
                case [int(position), dict(result), *stamp] if (
                    position >= 0
                    and len(stamp) == (self._version != _UNSTAMPED_VERSION)
                    and self._fingerprint.is_row(result)
                ):
                    if self._fingerprint.is_outdated(result, self._version):
                        outdated.add(position)
                    elif stamp and stamp[0] != self._fingerprint.stamp(position, result):
                        raise self._other_settings(f"the weather on the days that line {number} used", [])
                    else:
                        self.rows[position] = result
                case _:
                    raise FileError(f"{self._name}, line {number}: this is not a result; delete the line or the file")
        if count := len(outdated - self.rows.keys()):
            message = f"{count} result(s) in {self._name} are computed again, since this release changed their model"
            warn(Diagnostic("outdated_results_recomputed", message, path=self._name, count=count))

    def _check_header(self, header: Any) -> None:
        if not isinstance(header, dict) or _MARK not in header:
            raise FileError(f"{self._name} exists and is not a resume file: name another file")
        if header[_MARK] not in range(1, FORMAT_VERSION + 1) or not isinstance(header.get("settings"), dict):
            raise FileError(
                f"{self._name} is a resume file of format {header[_MARK]!r:.20}, but this release reads up to "
                f"format {FORMAT_VERSION}: finish it with the release that began it, or delete it"
            )
        self._version = header[_MARK]
        if differing := self._fingerprint.differences(header["settings"], self._version):
            options = self._fingerprint.suggest_options(header["settings"], self._version)
            raise self._other_settings(", ".join(sorted(differing)), options)

    def _other_settings(self, names: str, options: list[tuple[str, str]]) -> FileError:
        advice = "repeat those"
        if options:
            flags, keywords = zip(*options, strict=True)
            advice += f" with {' '.join(flags)} (in Python, {', '.join(keywords)})"
        return FileError(
            f"{self._name} holds a run with other settings ({plain_text(names, 300)}): "
            f"{plain_text(advice, 300)}, or delete the file to start again"
        )


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError, RecursionError:
        return None
