"""NRLMSISE-00 and MSIS-86.

References: A. E. Hedin, "MSIS-86 thermospheric model", J. Geophys. Res. 92(A5), 4649-4662, 1987, whose appendix gives
the equations of both; J. M. Picone, A. E. Hedin, D. P. Drob and A. C. Aikin, "NRLMSISE-00 empirical model of the
atmosphere", J. Geophys. Res. 107(A12), 1468, 2002.
"""

from functools import cached_property

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.error_model import MSIS86_ERRORS
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.msis.indices import AP_MODES, index_series, settled_ap_mode
from dragmodel.atmosphere.msis.routines import by_point, daily00, daily86, history00, history86
from dragmodel.numerics.callback import OnDemand
from dragmodel.numerics.routine import Bound, Routine
from dragmodel.numerics.steps import StepSeries
from dragmodel.units import as_choice
from dragmodel.weather import SpaceWeather


class _MSIS(Atmosphere):
    weather: SpaceWeather
    gradients = ("exact", "diffusive", "geodyn-modified", "geodyn-original", "differences", "none")
    _daily: Routine
    _history: Routine
    noise = 3e-7  # the reference's rounded pi leaves seams of about 1e-6 at midnight and at the date line

    def __init__(
        self, weather: SpaceWeather | None = None, gradient: str | None = None, *, ap_mode: str = "auto"
    ) -> None:
        super().__init__(weather, gradient)
        self.ap_mode = as_choice(ap_mode, AP_MODES, f"{self.name}: ap_mode")

    @cached_property
    def corner_at_equator(self) -> bool:  # type: ignore[override]
        """Whether the density has a corner at the equator, as it does with the ap history."""
        return settled_ap_mode(self.weather, self.ap_mode) != "daily"

    def _model(self) -> Bound:
        ap_mode = settled_ap_mode(self.weather, self.ap_mode)
        if ap_mode == "auto":
            return by_point.bind(
                daily=OnDemand(self._daily, rows.AIR_ROWS), history=OnDemand(self._history, rows.AIR_ROWS)
            )
        return (self._daily if ap_mode == "daily" else self._history).bind()

    def _index_series(self, weather: SpaceWeather) -> dict[str, StepSeries]:
        return index_series(weather, settled_ap_mode(weather, self.ap_mode))

    def _constructor(self) -> str:
        return f"{type(self).__name__}({self.weather!r}, gradient={self.gradient!r}, ap_mode={self.ap_mode!r})"


class NRLMSISE00(_MSIS):
    """The NRLMSISE-00 model, from the ground up through the exosphere.

    Its density includes anomalous oxygen. It takes the observed F10.7 of the day before, its centred 81-day mean, and
    mean solar time. For real satellites since 2000, the default, `Thermo26`, is closer to the measured air.

    Parameters
    ----------
    weather : SpaceWeather, optional
        The solar and geomagnetic indices. The default is `SpaceWeather.current()`.
    gradient : str, optional
        How the density's derivatives are found: one of `gradients`. The default is "exact".
    ap_mode : {"auto", "history", "daily"}
        "history" takes the 3-hourly ap of the last 57 hours, and "daily" the daily Ap. "auto" takes the history on each
        day for which the weather has one.

    Examples
    --------
    >>> air = dm.NRLMSISE00().at("2003-06-21T08:00", lat_deg=20, lon_deg=-70, alt_km=400)
    >>> print(f"{air.rho:.1e} kg/m^3")
    1.6e-12 kg/m^3
    """

    name = "NRLMSISE-00"
    alt_range_km = (0.0, 100_000.0)
    species = rows.SPECIES
    step_heights = (72.5e3, 123.435e3, 160e3, 200e3, 240e3, 250e3, 300e3, 320e3, 450e3)
    _daily, _history = daily00, history00


class MSIS86(_MSIS):
    """The MSIS-86 (CIRA 1986) model of the thermosphere, from 85 km up. It has no anomalous oxygen.

    Its indices are those of `NRLMSISE00`.

    Parameters
    ----------
    weather : SpaceWeather, optional
        The solar and geomagnetic indices. The default is `SpaceWeather.current()`.
    gradient : str, optional
        How the density's derivatives are found: one of `gradients`. The default is "exact".
    ap_mode : {"auto", "history", "daily"}
        "history" takes the 3-hourly ap of the last 57 hours, and "daily" the daily Ap. "auto" takes the history on each
        day for which the weather has one.

    Examples
    --------
    >>> air = dm.MSIS86().at("2003-06-21T08:00", lat_deg=20, lon_deg=-70, alt_km=400)
    >>> print(f"{air.rho:.1e} kg/m^3")
    1.5e-12 kg/m^3
    """

    name = "MSIS-86"
    error_model = MSIS86_ERRORS
    alt_range_km = (85.0, 100_000.0)
    species = tuple(name for name in rows.SPECIES if name != "anomalous_O")
    step_heights = (150e3, 200e3, 240e3, 320e3, 400e3, 450e3)
    _daily, _history = daily86, history86
