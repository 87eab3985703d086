"""Thermo26, the project's own density model."""

import math
from typing import Self

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.drhodz import FORMULAS
from dragmodel.atmosphere.error_model import THERMO26_ERRORS
from dragmodel.atmosphere.msis.models import NRLMSISE00
from dragmodel.atmosphere.thermo26.coefficients import Coefficients, bundled
from dragmodel.atmosphere.thermo26.indices import MEMORY_ROWS, memory_series
from dragmodel.atmosphere.thermo26.kernel import EXACT, SCATTER, thermo26
from dragmodel.errors import Diagnostic
from dragmodel.numerics.routine import Bound
from dragmodel.numerics.steps import StepSeries
from dragmodel.units import YEAR, Numeric, as_number
from dragmodel.weather import SpaceWeather

PUBLISHED_TREND = -0.02
"""J. T. Emmert, J. Geophys. Res. Space Physics 120, 2015: -2.0 +- 0.5% a decade at 400 km, from 1967 to 2005."""


class Thermo26(NRLMSISE00):
    """NRLMSISE-00 with a smooth correction that is fitted to measured densities and to the decay of real orbits.

    This is the default atmosphere. The correction depends on the place, the season, and F10.7 and ap
    over the hours to years before. It applies in full from 220 to 550 km, and tapers to nothing at 120 and at 1,600 km.
    Every species takes the same factor, and the temperatures are NRLMSISE-00's. `Air.scatter` gives the expected error.

    The densities are on TU Delft's scale, which goes with an energy accommodation of 0.85. A `Sphere`, `Box`, `Panels`
    or `Mesh` takes that by default. A `Cannonball` that is given no Cd takes 2.4.

    Parameters
    ----------
    weather : SpaceWeather, optional
        The indices. The default is `SpaceWeather.current()`.
    gradient : str, optional
        One of `gradients`. The default, "exact", is analytic in height, latitude and longitude.
    ap_mode : {"auto", "history", "daily"}
        How NRLMSISE-00 takes ap. The correction was fitted with the history.
    trend_per_decade : float
        The relative change of the density at about 400 km in ten years, as carbon dioxide cools the thermosphere. The
        default is -0.02, and 0 switches it off. Every trend gives the same density at the start of 2026.

    Examples
    --------
    >>> air = dm.Thermo26().at("2019-07-22T12:00", lat_deg=45, lon_deg=10, alt_km=450)
    >>> plain = dm.NRLMSISE00().at("2019-07-22T12:00", lat_deg=45, lon_deg=10, alt_km=450)
    >>> round(air.rho / plain.rho, 1), round(air.scatter, 1)
    (0.6, 0.2)
    """

    name = "Thermo26"
    accommodation = 0.85
    default_cd = 2.4
    error_model = THERMO26_ERRORS
    _fields = (*NRLMSISE00._fields, ("scatter", SCATTER))
    _refitted: Coefficients | None = None
    """The trainer scores fits to parts of the data through this."""
    _extrapolates = True

    def __init__(
        self,
        weather: SpaceWeather | None = None,
        gradient: str | None = None,
        *,
        ap_mode: str = "auto",
        trend_per_decade: Numeric = PUBLISHED_TREND,
    ) -> None:
        super().__init__(weather, gradient, ap_mode=ap_mode)
        self.trend_per_decade = as_number(trend_per_decade, "", "Thermo26: trend_per_decade", -0.15, 0.05)

    def long_term_assumptions(self) -> list[Diagnostic]:
        if self.trend_per_decade:
            message = (
                f"Thermo26 changes the density at 400 km by {self.trend_per_decade:+.1%} a decade for long-term "
                "cooling (trend_per_decade sets it, and 0 switches it off)"
            )
        else:
            message = "Thermo26's long-term cooling is switched off, so the thermosphere stays as it was in 2026"
        return [Diagnostic("cooling_trend", message, trend_per_decade=self.trend_per_decade)]

    def _model(self) -> Bound:
        return thermo26.bind(
            msis=super()._model(),
            memory_row=self._memory_row(),
            **(self._refitted or bundled()).settings,
            trend=math.log1p(self.trend_per_decade) / (10 * YEAR),
            formula=FORMULAS.index(self.gradient) if self.gradient in FORMULAS else EXACT,
            extrapolates=int(self._extrapolates),
        )

    def _without_extrapolation(self) -> Self:
        return self._replaced(_extrapolates=False)

    def _sampled_gradient(self) -> str:
        return "exact" if self.gradient in FORMULAS else self.gradient

    def _memory_row(self) -> int:
        return rows.INDICES + len(self._series) - MEMORY_ROWS

    def _index_series(self, weather: SpaceWeather) -> dict[str, StepSeries]:
        return super()._index_series(weather) | memory_series(weather)

    def _constructor(self) -> str:
        return f"{super()._constructor()[:-1]}, trend_per_decade={self.trend_per_decade!r})"
