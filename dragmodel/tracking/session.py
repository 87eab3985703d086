"""What the parser of each format hands to `read_tracking`."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.time import Epoch
from dragmodel.tracking.data import SIGNAL
from dragmodel.units import Floats

ALERTS = {
    "system_delay_not_applied": "the station's system delay is flagged as not applied, and nothing was subtracted",
    "degraded_quality": "the data are flagged as suspect or degraded, and were used like any others",
}
"""The message for each diagnostic code."""


@dataclass(frozen=True, eq=False)
class Weather:
    """What the troposphere's delay depends on, at each measurement."""

    pressure_hpa: Floats
    temperature: Floats
    humidity_percent: Floats
    wavelength_um: Floats


@dataclass(eq=False)
class Session:
    """One station's measurements of one satellite. Values that were not measured are NaN."""

    station: tuple[str, ...]
    """Its names, the most exact first; none if the file does not say."""
    satellite: tuple[str, ...]
    """Its name, then any international designator and other numbers; none if the file does not say."""
    epoch: Epoch
    range_m: Floats
    range_rate_m_s: Floats
    weather: Weather | None = None
    occupancy: str = ""
    release: int = 0
    """A station may send a pass again, corrected, with a higher number."""
    wavelength_um: float | None = None
    alerts: tuple[str, ...] = ()
    """The keys of `ALERTS` that the file sets for these measurements."""
    signals: NDArray[np.void] = field(init=False)

    def __post_init__(self) -> None:
        self.signals = np.zeros(len(self.epoch), SIGNAL)
