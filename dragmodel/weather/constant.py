"""The indices of weather that is the same at all times."""

from typing import NamedTuple

import numpy as np

from dragmodel.errors import InputError
from dragmodel.units import Numeric, as_array, as_number
from dragmodel.weather.record import AP_RANGE, FLUX_RANGE, HISTORY, Record

MSIS_HISTORY = 7
_SOLAR_FLUX_UNIT = "1e-22 W / (m2 Hz)"


class ConstantIndices(NamedTuple):
    """`ap` holds the daily Ap alone, or the seven values of an MSIS history."""

    f107: float
    f107_mean: float
    ap: tuple[float, ...]

    @classmethod
    def checked(cls, f107: Numeric | None, f107_mean: Numeric | None, ap: Numeric | None) -> ConstantIndices:
        daily = None if f107 is None else _flux(f107, "f107")
        mean = (daily or 150.0) if f107_mean is None else _flux(f107_mean, "f107_mean")
        history = as_array(15.0 if ap is None else ap, "", "ap", *AP_RANGE)
        if history.shape not in ((), (1,), (MSIS_HISTORY,)):
            raise InputError(
                f"ap has {history.size} values in shape {history.shape}, but it takes one (the daily Ap) or seven: "
                "the daily Ap, ap now and 3, 6 and 9 hours before, and its means 12-33 and 36-57 hours before"
            )
        return cls(daily or mean, mean, tuple(history.ravel().tolist()))

    @property
    def name(self) -> str:
        listed = ", ".join(f"{value:g}" for value in self.ap)
        return f"constant F10.7 {self.f107:g}, mean {self.f107_mean:g}, ap {listed}"

    def record(self) -> Record:
        """One day, which holds on in both directions."""
        has_history = len(self.ap) > 1
        flux, flags = np.array([self.f107]), np.array([HISTORY * has_history], dtype=np.uint8)
        return Record(0, flux, flux, np.array(self.ap[:1]), np.array([[self.ap[has_history]]]), flags)


def _flux(value: Numeric, name: str) -> float:
    has_unit = bool(str(getattr(value, "unit", None) or ""))
    return as_number(value, _SOLAR_FLUX_UNIT if has_unit else "", name, *FLUX_RANGE)
