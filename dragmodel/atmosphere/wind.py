"""A wind from a user's own function."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.extending import is_jitted

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.custom import CustomAtmosphere
from dragmodel.atmosphere.custom_kernel import ARGUMENT_NAMES, compiled_caller, with_arguments
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.wind_kernel import subtract_wind
from dragmodel.errors import InputError, RangeError
from dragmodel.numerics.callback import Callback
from dragmodel.numerics.routine import Bound
from dragmodel.weather import SpaceWeather

_EXPECTED = "(east, north, up) or (east, north), in m/s"
_ALL_HEIGHTS_KM = (-100.0, 1e6)


class WindField(CustomAtmosphere):
    """A function that takes what a user's density takes, and returns the wind.

    It goes through the same sampler for its calendar and indices, with the wind in the rows after a zero density.
    """

    def __init__(self, function: Callable[..., Any], weather: SpaceWeather | None) -> None:
        if not callable(function):
            raise InputError(
                f"a wind is a function that returns {_EXPECTED}, not {function!r:.80}; "
                "for a factor on the Earth's rotation give super_rotation="
            )
        super().__init__(function, weather, "none", alt_range_km=_ALL_HEIGHTS_KM)

    @classmethod
    def of(cls, atmosphere: Atmosphere) -> WindField | None:
        """The atmosphere's wind under the same indices, if it has one."""
        if atmosphere.wind is None:
            return None
        return cls(atmosphere.wind, atmosphere.weather).with_smooth_indices(atmosphere.smooth)

    def routine(self) -> Bound:
        """From a force's inputs, it takes the wind off the block of the airspeed."""
        return subtract_wind.bind(field=self.sampler)

    def _model(self) -> Bound:
        function: Bound = Callback(self._in_python, len(ARGUMENT_NAMES), rows.QUANTITY_ROWS)
        if is_jitted(self.function):
            padded = _after_zero(self.function, self._compiled_count())
            function = compiled_caller(padded, self._rows, rows.QUANTITY_ROWS).bind(in_python=function)
        return with_arguments.bind(function=function, indices=len(self._series))

    def _checked_result(self, arguments: tuple[float, ...]) -> list[float]:
        result = self.function(*arguments)
        try:
            values = list(map(float, result))
        except TypeError, ValueError:
            raise InputError(f"{self._call_text(arguments)} returned {result!r:.80}, not {_EXPECTED}") from None
        self._check_count(len(values))
        if not math.isfinite(sum(values)):
            raise RangeError(f"{self._call_text(arguments)} returned {values}, but a wind must be finite")
        return [0.0, *values, 0.0][: rows.QUANTITY_ROWS]

    def _check_count(self, count: int) -> None:
        if count not in (2, 3):
            raise InputError(f"{self.name} must return {_EXPECTED}; the number of its values is {count}")


@cache
def _after_zero(function: Any, count: int) -> Any:
    last = count - 1

    def padded(*arguments: float) -> tuple[float, ...]:
        wind = function(*arguments)
        return 0.0, float(wind[0]), float(wind[1]), float(wind[last]) if count == 3 else 0.0

    return numba.njit(padded)
