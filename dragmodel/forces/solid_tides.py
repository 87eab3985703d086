"""The solid-Earth tide and the pole tides (IERS Conventions 2010, sections 6.2, 6.4 and 6.5)."""

from functools import lru_cache

import numpy as np

from dragmodel.errors import Diagnostic, InputError
from dragmodel.forces.doodson import doodson_wave
from dragmodel.forces.field import weighted_routine
from dragmodel.forces.gravity import Gravity
from dragmodel.forces.interface import Force
from dragmodel.forces.solid_tides_kernel import LOVE_2, TERMS, solid_tides
from dragmodel.numerics.routine import Bound

_PERMANENT_FORCING = 4.4228e-8 * -0.31460
_ALREADY_IN_FIELD = {
    "zero_tide": _PERMANENT_FORCING * LOVE_2[0].real,
    "mean_tide": _PERMANENT_FORCING * (1 + LOVE_2[0].real),
}
"""The part of the tide's C20 that a field of each system holds (eq 6.14); a tide-free field holds none."""

# Tables 6.5a-c, the terms of 0.5e-12 and more: the in-phase and out-of-phase amplitudes, in units of 1e-12.
# fmt: off
_FREQUENCY_DEPENDENCE = {
    "55.565": (16.6, -6.7), "56.554": (-1.2, 0.8), "57.555": (-5.5, 4.3), "63.655": (-0.3, 0.7),
    "65.455": (-1.2, 3.7), "73.555": (0.0, 0.6), "75.555": (0.6, 6.3), "75.565": (0.2, 2.6),
    "85.455": (0.4, 1.1), "85.465": (0.2, 0.5),
    "135.655": (-0.7, 0.1), "145.545": (-1.3, 0.1), "145.555": (-6.8, 0.6), "155.655": (1.3, -0.1),
    "162.556": (-1.9, 0.1), "163.545": (0.5, 0.0), "163.555": (-43.4, 2.9), "164.554": (0.6, 0.0),
    "164.556": (1.6, -0.1), "165.545": (-8.8, 0.5), "165.555": (470.9, -30.2), "165.565": (68.1, -4.6),
    "165.575": (-1.6, 0.1), "166.554": (-20.6, -0.3), "167.555": (-5.0, 0.3), "173.655": (-0.5, 0.0),
    "175.455": (-2.1, 0.1), "185.555": (-0.6, 0.0),
    "255.555": (-1.2, 0.0),
}
# fmt: on


class SolidTides(Force):
    """The tides of the solid Earth, to go with `gravity`, whose tide system decides the permanent part.

    The Sun and the Moon change the field's coefficients of degrees 2 to 4, by the anelastic Love numbers of the IERS
    Conventions 2010 (section 6.2) with their dependence on frequency.

    Parameters
    ----------
    gravity : Gravity, optional
        The field that the tides go with. The default is the bundled one, which is tide-free.
    pole : bool
        Whether to include the solid and the ocean pole tide.

    Attributes
    ----------
    tide_system : str
        That of the field: "tide_free", "zero_tide", "mean_tide" or "unknown".
    pole : bool
        As given.

    Examples
    --------
    >>> pull = dm.SolidTides().acceleration("2024-03-01", [7e6, 0, 0], [0, 7.5e3, 0])
    >>> print(f"{np.linalg.norm(pull):.0e} m/s^2")
    3e-07 m/s^2
    """

    def __init__(self, gravity: Gravity | None = None, *, pole: bool = True) -> None:
        field = Gravity(0) if gravity is None else gravity
        if not isinstance(field, Gravity):
            raise InputError(f"gravity must be the Gravity field that the tides go with, not {gravity!r:.80}")
        self.tide_system, self.pole = field.tide_system, bool(pole)
        self._name, self._gm, self._radius = field.name, field.gm, field.radius

    def _routine(self) -> Bound:
        return _tide_routine(self._gm, self._radius, self.tide_system, self.pole)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        if self.tide_system != "unknown":
            return []
        message = f"{self._name} names no tide system, and is taken to be tide-free"
        return [Diagnostic("assumed_tide_system", message, field=self._name, tide_system="tide_free")]

    def __repr__(self) -> str:
        return f"SolidTides({self.tide_system}, pole={self.pole})"


@lru_cache(maxsize=8)
def _tide_routine(gm: float, radius: float, tide_system: str, pole: bool) -> Bound:
    sets = np.zeros((len(TERMS), 2, 5, 5), dtype=complex)
    for k, (degree, order) in enumerate(TERMS):
        sets[k, :, degree, order] = 1.0, 1j
    field = weighted_routine(gm, radius, sets.reshape(-1, 5, 5))
    waves = []
    for number, parts in _FREQUENCY_DEPENDENCE.items():
        wave = doodson_wave(number)
        amplitude = complex(*parts) * (-1e-12j if wave.turns == 1 else 1e-12)
        waves.append((wave.phase, wave.rate, wave.turns, amplitude.real, amplitude.imag))
    permanent = _ALREADY_IN_FIELD.get(tide_system, 0.0)
    return solid_tides.bind(
        gm=gm, radius=radius, permanent=permanent, pole=pole, wave_count=len(waves), waves=waves, field=field
    )
