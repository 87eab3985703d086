"""The package's exceptions, its diagnostics and its one warning."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

__all__ = [
    "Diagnostic",
    "DragModelError",
    "DragModelWarning",
    "FileError",
    "InputError",
    "PropagationError",
    "RangeError",
]

_PACKAGE_FOLDER = str(Path(__file__).parent)
_collector: ContextVar[list[Diagnostic] | None] = ContextVar("collector", default=None)


class DragModelError(Exception):
    """The base of every error that dragmodel raises.

    The message names the cause, and where it can the value and its valid range. The command line prints it without
    a traceback and exits with 2.

    Examples
    --------
    >>> try:
    ...     dm.Cannonball(mass_kg=-1, area_m2=1)
    ... except dm.DragModelError as error:
    ...     print(type(error).__name__)
    RangeError
    """


class InputError(DragModelError, ValueError):
    """An argument has the wrong kind, shape, unit or value. It is also a `ValueError`.

    Examples
    --------
    >>> try:
    ...     dm.Cannonball(mass_kg="heavy", area_m2=1)
    ... except dm.InputError as error:
    ...     print(error)
    mass_kg must be a number or an array of numbers, not 'heavy'
    """


class RangeError(InputError):
    """A value lies outside what a model or a table covers, such as a height or a date.

    Examples
    --------
    >>> try:
    ...     dm.Exponential().at("2024-03-01", lat_deg=95, lon_deg=0, alt_km=400)
    ... except dm.RangeError as error:
    ...     print(error)
    lat_deg = 95 is outside the valid range, -90 to 90 deg
    """


class FileError(DragModelError):
    """A file cannot be read or written. The message names the file and, where there is one, the line.

    Examples
    --------
    >>> try:
    ...     dm.read_spacecraft("no-such-file.toml")
    ... except dm.FileError as error:
    ...     print("no-such-file.toml" in str(error))
    True
    """


class PropagationError(DragModelError):
    """The integration cannot go on, because a force is not finite or the state is not that of a satellite.

    Examples
    --------
    >>> rates = dm.scipy_rhs(dm.Gravity(0), "2024-03-01")
    >>> try:
    ...     rates(0.0, [6778.0, 0, 0, 0, 7.67, 0])  # kilometres, where metres are due
    ... except dm.PropagationError as error:
    ...     print(str(error)[:33])
    the satellite is below the ground
    """


class Diagnostic(str):
    """One assumption or observation that a result reports: a message, with a code and values for programs.

    It is a `str` that holds the message. Test its `code` and read its `values`, since the wording may change.

    Parameters
    ----------
    code : str
        The type of the diagnostic in snake case, such as "assumed_cd".
    message : str
        The text for a person.
    **values
        The quantities that the message names, as numbers, strings or lists. A plain number is SI unless its name
        carries a unit, and a time is an ISO string in UTC.

    Attributes
    ----------
    code : str
        As given.
    values : mapping
        As given.

    Examples
    --------
    >>> diagnostic = dm.Diagnostic("assumed_cd", "cd=2.4 is assumed", cd=2.4)
    >>> diagnostic.code, diagnostic.values, diagnostic
    ('assumed_cd', {'cd': 2.4}, 'cd=2.4 is assumed')
    """

    code: str
    values: Mapping[str, Any]

    def __new__(cls, code: str, message: str, /, **values: Any) -> Self:
        diagnostic = super().__new__(cls, message)
        diagnostic.code = code
        diagnostic.values = values
        return diagnostic

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    def with_context(self, prefix: str, /, **values: Any) -> Diagnostic:
        """Return a copy with the same code, whose message starts with `prefix` and a colon.

        Parameters
        ----------
        prefix : str
            What the diagnostic refers to, such as a file or a satellite.
        **values
            Values to add.
        """
        return Diagnostic(self.code, f"{prefix}: {self}", **{**self.values, **values})

    def to_dict(self) -> dict[str, Any]:
        """Return the `code`, the `message` and the `values`, as the commands print them with ``--json``."""
        return {"code": self.code, "message": str(self), "values": dict(self.values)}


class DragModelWarning(UserWarning):
    """A result rests on an assumption, such as a forecast or held Earth orientation.

    Python's `warnings` filters silence it, or turn it into an error.

    Attributes
    ----------
    diagnostics : tuple of Diagnostic
        The records whose messages make up the warning's text.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", dm.DragModelWarning)
    ...     air = dm.NRLMSISE00().at("2040-01-01", lat_deg=0, lon_deg=0, alt_km=400)
    >>> bool(air.assumptions)
    True
    """

    diagnostics: tuple[Diagnostic, ...] = ()


def warn(*diagnostics: Diagnostic) -> None:
    """Issue one `DragModelWarning` that points at the first caller outside the package, unless it is collected."""
    if (collected := _collector.get()) is not None:
        collected.extend(diagnostics)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warning = DragModelWarning("; ".join(diagnostics))
    warning.diagnostics = diagnostics
    warnings.warn(warning, stacklevel=level)


def warn_of(assumptions: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Issue one warning for all the assumptions, if there are any, and return them without repeats."""
    distinct = tuple(dict.fromkeys(assumptions))
    if distinct:
        warn(*distinct)
    return distinct


@contextmanager
def collect_diagnostics() -> Iterator[list[Diagnostic]]:
    """Yield a list that receives, in place of a warning, each diagnostic that this thread issues in the context."""
    collected: list[Diagnostic] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
