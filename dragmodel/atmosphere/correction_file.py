"""The content of a correction, and its file: JSON with a version and a checksum."""

import hashlib
import json
import os
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from dragmodel.atmosphere.correction_kernel import TERM_COUNT
from dragmodel.earth.leap_seconds import FIRST_DAY, LAST_DAY
from dragmodel.errors import Diagnostic
from dragmodel.textio import Text, write_atomically
from dragmodel.textio.markup import parse_json
from dragmodel.units import DAY, Floats

FORMAT_VERSION = 1
_MARK = "dragmodel_correction"
_LOWER = np.tril_indices(TERM_COUNT)
_SOURCE_FIELDS = {
    "name": str,
    "kind": str,
    "observations": int,
    "alt_km": float,
    "scatter": float,
    "share": float,
    "scale": float | None,
    "ballistic_m2_kg": float | None,
}
_LARGEST_WEIGHT = 50.0
_UNCLASSIFIED = "stored_assumption"
"""The code of an assumption for which the file holds only the message."""


@dataclass(frozen=True, eq=False)
class Stored:
    """Times are `utc` counts. Each field is one entry of the file."""

    model: str
    fade_days: float
    alt_km: float
    sources: list[dict[str, Any]]
    left_out: dict[str, str]
    assumptions: list[Diagnostic]
    """The messages. Their codes and values are in the optional entry "diagnostics"."""
    covered: Floats
    """The first and the last time of each stretch of data."""
    model_probe: Floats
    """The model's densities at a few places under constant weather, by which it is recognised."""
    weather_probe: Floats
    """Two rows: some times, and the model's density at each under the weather of the estimate."""
    profile: Floats
    """Two rows: heights in km, and the model's mean density at each."""
    knots: Floats
    weights: Floats
    """The coefficients of the terms' cubic B-splines, with a column for each term."""
    roots: Floats
    """At each knot, the Cholesky factor of the terms' covariance."""


def checksum(stored: Stored) -> str:
    return _checksum(_record(stored))


def write_stored(path: str | os.PathLike[str], stored: Stored) -> None:
    record = _record(stored)
    entries = {_MARK: FORMAT_VERSION, "sha256": _checksum(record), **record}
    lines = (f' "{name}": {json.dumps(value, separators=(",", ":"))}' for name, value in entries.items())
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def parse_stored(text: Text) -> Stored:
    if f'"{_MARK}"' not in text.text:
        raise text.error(None, "this is not a correction: `dragmodel assimilate -o FILE` writes one")
    record = parse_json(text)
    if not isinstance(record, dict) or _MARK not in record:
        raise text.error(None, "this is not a correction: `dragmodel assimilate -o FILE` writes one")
    if record[_MARK] != FORMAT_VERSION:
        raise text.error(
            None,
            f"the correction is of format version {record[_MARK]!r:.20}, but this release reads version "
            f"{FORMAT_VERSION}: upgrade dragmodel, or assimilate again",
        )
    try:
        stored = _checked(record)
        if checksum(stored) != record.get("sha256"):
            raise ValueError("its content does not match its checksum, so it has been changed since it was written")
    except ValueError as error:
        raise text.error(None, f"the correction is damaged: {error}") from None
    return stored


def _record(stored: Stored) -> dict[str, Any]:
    values = vars(stored) | {"roots": stored.roots[:, _LOWER[0], _LOWER[1]]}
    if any(note.code != _UNCLASSIFIED for note in stored.assumptions):
        values["diagnostics"] = [{"code": note.code, "values": dict(note.values)} for note in stored.assumptions]
    return {name: _plain(value) for name, value in values.items()}


def _plain(value: Any) -> Any:
    """Whole numbers lose their point, as many JSON tools would make them, so that the checksum survives those."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _checksum(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def _checked(record: dict[str, Any]) -> Stored:
    if missing := [field.name for field in fields(Stored) if field.name not in record]:
        raise ValueError(f"it lacks {', '.join(missing)}")
    earliest, latest = FIRST_DAY * DAY, LAST_DAY * DAY
    knots = _numbers(record, "knots", (None,), earliest, latest)
    if len(knots) < 2 or (np.diff(knots) < 1.0).any():
        raise ValueError("its knots are not in order of time")
    roots = np.zeros((len(knots), TERM_COUNT, TERM_COUNT))
    roots[:, _LOWER[0], _LOWER[1]] = _numbers(record, "roots", (len(knots), len(_LOWER[0])), -1e3, 1e3)
    sources, left_out, notes = record["sources"], record["left_out"], record["assumptions"]
    if not (isinstance(sources, list) and isinstance(left_out, dict) and isinstance(notes, list)):
        raise ValueError("its sources and assumptions must be lists, and left_out an object")
    if not all(isinstance(text, str) for text in [record["model"], *left_out.values(), *notes]):
        raise ValueError("its model, assumptions and reasons must be text")
    return Stored(
        model=record["model"],
        fade_days=float(_numbers(record, "fade_days", (), 0.0, 1e4)),
        alt_km=float(_numbers(record, "alt_km", (), -1e3, 1e6)),
        sources=list(map(_source, sources)),
        left_out=left_out,
        assumptions=_parse_diagnostics(notes, record.get("diagnostics")),
        covered=_numbers(record, "covered", (None, 2), earliest, latest),
        model_probe=_numbers(record, "model_probe", (None,), 0.0, 1e9),
        weather_probe=_numbers(record, "weather_probe", (2, None), earliest, latest),
        profile=_numbers(record, "profile", (2, None), -1e3, 1e9),
        knots=knots,
        weights=_numbers(record, "weights", (len(knots) + 2, TERM_COUNT), -_LARGEST_WEIGHT, _LARGEST_WEIGHT),
        roots=roots,
    )


def _parse_diagnostics(messages: list[str], entries: Any) -> list[Diagnostic]:
    """Join each message with the code and values of its entry. `entries` is None if the file has none."""
    if entries is None:
        return [Diagnostic(_UNCLASSIFIED, message) for message in messages]
    try:
        return [
            Diagnostic(entry["code"], message, **entry["values"])
            for message, entry in zip(messages, entries, strict=True)
        ]
    except KeyError, TypeError, ValueError:
        raise ValueError("diagnostics must list one code and one object of values for each assumption") from None


def _numbers(record: dict[str, Any], name: str, shape: tuple[int | None, ...], low: float, high: float) -> Floats:
    """None in `shape` stands for any length but zero."""
    try:
        array = np.array(record[name], dtype=np.float64)
    except TypeError, ValueError, OverflowError:
        raise ValueError(f"{name} is not an even table of numbers") from None
    fits = array.ndim == len(shape) and all(want in (None, size) for want, size in zip(shape, array.shape, strict=True))
    if not fits or not array.size:
        raise ValueError(f"{name} has the shape {array.shape}, not {str(shape).replace('None', 'n')}")
    for value in array[~((low <= array) & (array <= high))][:1]:
        raise ValueError(f"{name} holds {value:g}, which is outside the valid range, {low:g} to {high:g}")
    return array


def _source(entry: Any) -> dict[str, Any]:
    if isinstance(entry, dict) and entry.keys() == _SOURCE_FIELDS.keys():
        source = dict(entry)
        for name, value in entry.items():
            if type(value) in (int, float) and abs(value) < 1e15:  # JSON has one kind of number
                source[name] = int(value) if name == "observations" and value % 1 == 0 else float(value)
        if all(isinstance(source[name], kind) for name, kind in _SOURCE_FIELDS.items()):  # type: ignore[arg-type]
            return source
    raise ValueError(f"{entry!r:.60} does not describe a source")
