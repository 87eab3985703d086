"""Writing files whole or not at all, and keeping users' names as mere text."""

import contextlib
import csv
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from dragmodel.errors import FileError, InputError
from dragmodel.file_registry import check_not_input

_FORMULA_STARTS = ("=", "+", "-", "@", *"\uff1d\uff0b\uff0d\uff20")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def plain_text(text: str, limit: int = 120) -> str:
    """One line of at most `limit` characters, with a space for each line break, escape or other control character."""
    if len(text) > limit:
        text = text[: limit - 3] + "..."
    return (text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)).strip()


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside `path`, then swap: a failure or Ctrl-C leaves the old file whole. "-" is standard output."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file to write is given by its path, not by {path!r:.80}")
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    if path == "-":
        _print(data)
        return
    check_not_input(path)
    try:
        target = Path(path).expanduser()
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # a device or a pipe must not be swapped away
        else:
            _swap_in(target.resolve(), data)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(f"cannot write {plain_text(os.fsdecode(path), 300)}: {reason}") from None


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which no text can be taken for a formula. None is an empty cell, and floats keep every digit."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return stream.getvalue()


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write `csv_text` atomically."""
    write_atomically(path, csv_text(header, rows))


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = plain_text(value, 32_000)
    if _NUMBER.fullmatch(text):
        return text
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    parts = text.split(";")
    return ";".join("'" + part if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in parts)


def _print(data: bytes) -> None:
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
    else:  # a notebook's output takes only text
        sys.stdout.write(data.decode("utf-8", "replace"))
    sys.stdout.flush()


def _swap_in(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
