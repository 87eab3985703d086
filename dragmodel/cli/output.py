"""Printing: results to standard output, everything else to standard error.

Text may come from a user's file, so nothing here interprets markup, and control characters are shown as escapes.
"""

import json
import logging
import math
import os
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dragmodel.errors import Diagnostic, DragModelWarning

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_SECONDS_BETWEEN_LOGGED_PROGRESS = 10.0


def printable(text: str) -> str:
    """One line that a terminal shows as it is."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def print_lines(*lines: str) -> None:
    """Lines of a result."""
    print_raw("".join(f"{printable(line)}\n" for line in lines))


def print_raw(text: str) -> None:
    """A result that the package itself has formatted, such as CSV."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough, as `head` does; files that were asked for are still due
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())


def print_fields(fields: Mapping[str, Any]) -> None:
    """A label and a value on each line, aligned. A value of None is left out."""
    shown = {label: value for label, value in fields.items() if value is not None}
    width = max(map(len, shown), default=0)
    print_lines(*(f"{label:<{width}}  {value}" for label, value in shown.items()))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Columns, aligned to the right."""
    cells = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    print_lines(*("  ".join(map(str.rjust, row, widths, strict=False)) for row in cells))


def print_json(result: Any) -> None:
    print_raw(to_json(result, indent=2) + "\n")


def to_json(result: Any, indent: int | None = None) -> str:
    """Strict JSON. Arrays become lists, a non-finite number null, and "assumptions" gain "diagnostics" beside them."""
    return json.dumps(_plain(result), indent=indent, allow_nan=False)


def tell(message: str) -> None:
    """One line on standard error."""
    with suppress(OSError):
        print(printable(" ".join(message.split("\n"))), file=sys.stderr, flush=True)


@contextmanager
def progress(task: str) -> Iterator[Callable[..., None]]:
    """Yields `update(done, total=1)`. A terminal gets a bar, which vanishes at the end; a log, an occasional line."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        console = Console(file=sys.stderr, markup=False, emoji=False, highlight=False)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            row = bar.add_task(printable(task), total=None)
            yield lambda done, total=1.0: bar.update(row, completed=done, total=total)
        return
    last_line = time.monotonic()

    def update(done: float, total: float = 1.0) -> None:
        nonlocal last_line
        if done < total and time.monotonic() - last_line >= _SECONDS_BETWEEN_LOGGED_PROGRESS:
            last_line = time.monotonic()
            tell(f"{task}: {done / total:.0%}")

    yield update


@contextmanager
def notices() -> Iterator[None]:
    """While it lasts, each distinct warning is one line, and the first compilation is announced."""
    said: set[str] = set()

    def tell_once(line: str) -> None:
        if line not in said:
            said.add(line)
            tell(line)

    class CompilationNotice(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell_once("note: compiling kernels for this machine. This happens once; later runs start quickly.")

    log, handler = logging.getLogger("dragmodel.compile"), CompilationNotice()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DragModelWarning)
            warnings.showwarning = lambda message, *place, **more: tell_once(f"warning: {message}")
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # an array or a NumPy number
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        if "assumptions" in value:
            records = [note.to_dict() for note in value["assumptions"] if isinstance(note, Diagnostic)]
            value = {**value, "diagnostics": records}
        return {name: _plain(item) for name, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
