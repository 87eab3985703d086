"""An atmosphere from a user's own function."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import NumbaError
from numba.extending import is_jitted

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.custom_kernel import ARGUMENT_NAMES, INDEX_NAMES, compiled_caller, with_arguments
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.errors import InputError, RangeError
from dragmodel.numerics.callback import Callback
from dragmodel.numerics.routine import Bound
from dragmodel.numerics.steps import StepSeries
from dragmodel.units import DAY, Floats, Numeric, as_array
from dragmodel.weather import SpaceWeather

_HORIZONTAL = {"lat_deg", "lon_deg", "solar_time_h"}
_LEAST_SPAN_KM = 1.0
"""The continuation beyond the range takes its scale height from the last kilometre."""


class CustomAtmosphere(Atmosphere):
    """The density, in kg/m^3, that `function` returns. Under `numba.njit` it runs at compiled speed.

    Parameters
    ----------
    function : callable
        It takes floats, and names those that it wants: `alt_km`, `lat_deg`, `lon_deg` (-180 to 180), `solar_time_h`
        (mean local, 0 to 24), `day_of_year`, `seconds_since_2000` (UTC, 86,400 to a day), `f107` (of the day before),
        `f107_mean` (81 days, centred), `ap` (daily) and `ap_3h`.
    weather : SpaceWeather, optional
        The indices, if the function takes any. The default is `SpaceWeather.current`.
    gradient : {"exact", "differences", "none"}, optional
        The default is "exact" with `derivatives`, and else "differences".
    derivatives : bool
        Whether the function supplies the gradient. It then returns ``(rho, drhodz, drho_dlat, drho_dlon)``, per metre
        and per radian; ``(rho, drhodz)`` will do if the place plays no part.
    alt_range_km : pair of float
        The function is called only between these heights, km. Beyond them, a force continues it as an exponential.

    Examples
    --------
    >>> def thin_air(alt_km):
    ...     return 3e-12 * np.exp((400 - alt_km) / 60)
    >>> air = dm.CustomAtmosphere(thin_air).at("2024-01-01", 0, 0, 400)
    >>> air.rho, round(air.scale_height)
    (3e-12, 60000)
    """

    _fields = ()

    def __init__(
        self,
        function: Callable[..., Any],
        weather: SpaceWeather | None = None,
        gradient: str | None = None,
        *,
        derivatives: bool = False,
        alt_range_km: Numeric = (0.0, 2500.0),
    ) -> None:
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self.derivatives = bool(derivatives)
        self.gradients = ("exact", "differences", "none") if derivatives else ("differences", "none")
        self.alt_range_km = _checked_range(alt_range_km)
        self._names = _argument_names(function, self.name)
        self._rows = tuple(map(ARGUMENT_NAMES.index, self._names))
        self._uses_weather = not set(INDEX_NAMES).isdisjoint(self._names)
        self._calls_python = not is_jitted(function)
        super().__init__(weather, gradient)

    def _index_series(self, weather: SpaceWeather) -> dict[str, StepSeries]:
        series = [weather.f107.lagged(DAY), weather.f107_mean(), weather.ap_daily]
        return dict(zip(INDEX_NAMES, [*series, weather.ap] if "ap_3h" in self._names else series, strict=False))

    def _model(self) -> Bound:
        function: Bound = Callback(self._in_python, len(ARGUMENT_NAMES), rows.QUANTITY_ROWS)
        if is_jitted(self.function):
            function = compiled_caller(self.function, self._rows, self._compiled_count()).bind(in_python=function)
        return with_arguments.bind(function=function, indices=len(self._series))

    def _in_python(self, arguments: Floats, air: Floats, detail: int) -> None:
        lanes = list(map(tuple, arguments[self._rows, :].T.tolist()))
        results = {lane: self._checked_result(lane) for lane in dict.fromkeys(lanes)}  # one point fills all lanes
        air.T[:] = [results[lane] for lane in lanes]

    def _checked_result(self, arguments: tuple[float, ...]) -> list[float]:
        result = self.function(*arguments)
        try:
            values = list(map(float, result)) if isinstance(result, tuple) or np.ndim(result) else [float(result)]
        except TypeError, ValueError:
            raise InputError(f"{self._call_text(arguments)} returned {result!r:.80}, which is not a number") from None
        self._check_count(len(values))
        if values[0] < 0 or not math.isfinite(sum(values)):
            raise RangeError(
                f"{self._call_text(arguments)} returned {', '.join(f'{value:g}' for value in values)}: "
                "a density must be at least 0, and it and its derivatives must be finite"
            )
        return values + [0.0] * (rows.QUANTITY_ROWS - len(values))

    def _compiled_count(self) -> int:
        """How many numbers the Numba function returns."""
        dispatcher: Any = self.function
        try:
            floats = (numba.float64,) * len(self._names)
            kind = dispatcher.typingctx.resolve_function_type(numba.typeof(dispatcher), floats, {}).return_type
        except (NumbaError, AttributeError) as error:
            raise InputError(f"Numba cannot compile {self.name} for floats; it would run without njit") from error
        parts = list(kind) if isinstance(kind, numba.types.BaseTuple) and len(kind) > 1 else [kind]
        if not all(isinstance(part, numba.types.Float | numba.types.Integer) for part in parts):
            raise InputError(f"{self.name} returns {kind}, but it must return a number or a tuple of numbers")
        self._check_count(len(parts))
        return len(parts)

    def _check_count(self, count: int) -> None:
        if not self.derivatives:
            if count != 1:
                raise InputError(
                    f"{self.name} returns {count} values: return the density alone, or set derivatives=True"
                )
        elif count != rows.QUANTITY_ROWS and not (count == 2 and _HORIZONTAL.isdisjoint(self._names)):
            raise InputError(
                f"with derivatives=True, {self.name} must return (rho, drhodz, drho_dlat, drho_dlon), or (rho, drhodz) "
                f"if it takes none of {', '.join(sorted(_HORIZONTAL))}; the number of its values is {count}"
            )

    def _call_text(self, arguments: tuple[float, ...]) -> str:
        return f"{self.name}({', '.join(f'{n}={v:.10g}' for n, v in zip(self._names, arguments, strict=True))})"

    def _constructor(self) -> str:
        weather = "" if self.weather is None else f"{self.weather!r}, "
        return f"CustomAtmosphere({self.name}, {weather}gradient={self.gradient!r})"


def _checked_range(alt_range_km: Numeric) -> tuple[float, float]:
    ends = as_array(alt_range_km, "km", "alt_range_km", -100.0, 1e6)
    if ends.shape != (2,) or ends[1] - ends[0] < _LEAST_SPAN_KM:
        raise InputError(f"alt_range_km must be (bottom, top), at least {_LEAST_SPAN_KM:g} km apart, not {ends}")
    return float(ends[0]), float(ends[1])


def _argument_names(function: Any, name: str) -> tuple[str, ...]:
    """The leading parameters that are in `ARGUMENT_NAMES`. Any after them must keep a default."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except TypeError, ValueError:
        raise InputError(f"an atmosphere's function must have named parameters, unlike {function!r:.80}") from None
    names = []
    while parameters and parameters[0].name in ARGUMENT_NAMES and parameters[0].kind < inspect.Parameter.KEYWORD_ONLY:
        names.append(parameters.pop(0).name)
    unfilled = [p.name for p in parameters if p.default is p.empty or p.name in ARGUMENT_NAMES]
    if unfilled or not names:
        raise InputError(
            f"{name} takes {unfilled[0] if unfilled else 'nothing'}, but its parameters must be one or more of "
            f"{', '.join(ARGUMENT_NAMES)}, given by position; others may follow those if they have defaults"
        )
    return tuple(names)
