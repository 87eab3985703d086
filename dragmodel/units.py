"""Checked conversion of arguments: plain numbers, arrays or astropy quantities in, floats out."""

import math
import operator
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dragmodel.errors import InputError, RangeError

type Floats = NDArray[np.float64]
if TYPE_CHECKING:
    type Numeric = ArrayLike
    """A number, an array-like of numbers, or an astropy `Quantity`, which is an array."""
else:
    Numeric = float | Sequence | np.ndarray  # what `help` shows: NumPy's own alias fills several lines

DAY = 86400.0
HOUR = 3600.0
YEAR = 365.25 * DAY

_PLAIN = frozenset({float, int, np.float64})
_LARGEST = sys.float_info.max


def as_array(value: Numeric, unit: str, name: str, low: float = -math.inf, high: float = math.inf) -> Floats:
    """Finite floats in `unit`, within `low` to `high`. A plain number is taken to be in `unit` already.

    The result may share memory with `value`, so a caller that stores it must copy it.
    """
    try:
        plain = _in_unit(value, unit, name)
        if plain is None or np.asarray(plain).dtype.kind in "cMm":
            raise TypeError
        array = np.asarray(plain, dtype=np.float64)
    except InputError:
        raise
    except TypeError, ValueError, OverflowError, RecursionError:
        raise InputError(f"{name} must be a number or an array of numbers, not {value!r:.80}") from None
    if array.size:
        least, most = (float(array), float(array)) if array.ndim == 0 else (array.min(), array.max())
        if not (math.isfinite(least) and math.isfinite(most)):
            raise InputError(f"{name} must be finite, but it holds {array[~np.isfinite(array)].flat[0]}")
        if least < low or most > high:
            suffix = f" {unit}" if unit else ""
            culprit = least if least < low else most
            raise RangeError(f"{name} = {culprit:.10g} is outside the valid range, {_span(low, high)}{suffix}")
    return array


def as_number(value: Any, unit: str, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """One finite float in `unit`, within `low` to `high`."""
    if type(value) in _PLAIN and low <= value <= high and -_LARGEST <= value <= _LARGEST:
        return float(value)
    array = as_array(value, unit, name, low, high)
    if array.ndim:
        raise InputError(f"{name} must be a single number, not an array of shape {array.shape}")
    return float(array)


def as_positive(value: Numeric, unit: str, name: str, high: float = math.inf) -> float:
    """One float in `unit`, above zero and at most `high`."""
    number = as_number(value, unit, name)
    if number <= 0:
        raise RangeError(f"{name} = {number:.10g} is outside the valid range: it must be above 0 {unit}".rstrip())
    return number if number <= high else as_number(number, unit, name, 0.0, high)


def as_integer(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> int:
    """One whole number within `low` to `high`."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r:.80}") from None
    reject_masked(value, name)
    if not low <= number <= high:
        raise RangeError(f"{name} = {number} is outside the valid range, {_span(low, high)}")
    return number


def as_vectors(value: Numeric, unit: str, name: str) -> Floats:
    """Finite floats in `unit` whose last axis has three components."""
    array = as_array(value, unit, name)
    if array.shape[-1:] != (3,):
        raise InputError(f"{name} must have 3 components along its last axis, but its shape is {array.shape}")
    return array


def as_choice(value: Any, choices: Iterable[str], name: str) -> str:
    """One of `choices`, whatever its letter case."""
    known = {choice.lower(): choice for choice in choices}
    if not isinstance(value, str) or value.lower() not in known:
        raise InputError(f"{name} = {value!r:.80} is not one of {', '.join(known.values())}")
    return known[value.lower()]


def broadcast_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape that the named arguments broadcast to."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"these shapes do not broadcast together: {listed}") from None


def reject_masked(value: Any, name: str) -> None:
    """Raise an `InputError` if `value` has masked elements, whose mask `np.asarray` would drop."""
    if isinstance(value, list | tuple):
        for item in value:
            reject_masked(item, name)
    elif hasattr(value, "mask") and np.ma.is_masked(value):
        masked_count = np.count_nonzero(np.ma.getmask(value))
        raise InputError(f"{name} has masked elements ({masked_count} of {np.size(value)}): remove or fill them")


def _span(low: float, high: float) -> str:
    if math.isinf(high):
        return f"at least {low:.10g}"
    return f"at most {high:.10g}" if math.isinf(low) else f"{low:.10g} to {high:.10g}"


def _in_unit(value: Any, unit: str, name: str) -> Any:
    """Strip astropy units, at any depth. They are recognised by shape, as importing astropy takes half a second."""
    if type(value) in _PLAIN or (type(value) is np.ndarray and value.dtype.kind != "O"):
        return value
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return value if _PLAIN.issuperset(map(type, value)) else [_in_unit(item, unit, name) for item in value]
    reject_masked(value, name)
    if hasattr(value, "to_value"):
        convert = value.to_value
    elif getattr(value, "unit", None) is not None and hasattr(value, "quantity"):
        convert = value.quantity.to_value
    elif getattr(getattr(value, "dtype", None), "kind", "") == "O":
        return _in_unit(np.asarray(value).tolist(), unit, name)
    else:
        return value
    try:
        return convert(unit)
    except TypeError, ValueError:
        given = str(getattr(value, "unit", "")) or "no unit"
        raise InputError(f"{name} is in {given}, which does not convert to {unit or 'a pure number'}") from None
