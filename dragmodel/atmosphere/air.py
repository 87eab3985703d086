"""What an atmosphere returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.atmosphere.rows import MOLAR_MASSES, SPECIES
from dragmodel.errors import Diagnostic

if TYPE_CHECKING:
    type Values = Any  # a float or an array, as the points were; a union would make every caller narrow it
else:
    Values = float | np.ndarray | None


@dataclass(frozen=True, eq=False)
class Air:
    """The air that `Atmosphere.at` gives: floats at one point, and arrays at many.

    What a model does not define is None, or is left out of `number_density`.

    Attributes
    ----------
    rho : float or ndarray
        The density, kg/m^3, with anomalous oxygen.
    drhodz : float or ndarray
        Its derivative in geodetic height, kg/m^4.
    drho_dlat : float or ndarray
        Its derivative in geodetic latitude, kg/m^3 per radian.
    drho_dlon : float or ndarray
        Its derivative in longitude at a fixed instant, kg/m^3 per radian.
    temperature : float or ndarray or None
        The temperature at the point, K.
    exospheric_temperature : float or ndarray or None
        The temperature that the air tends to far above the point, K.
    number_density : dict
        Particles per m^3, by species: He, O, N2, O2, Ar, H, N and anomalous_O.
    assumptions : tuple of Diagnostic
        What the result rests on besides observed indices; the same text as the warning.
    scatter : float or ndarray or None
        The expected standard deviation of the logarithm of the true density over the model's. A correction leaves it
        as the plain model has it.

    Examples
    --------
    >>> air = dm.USSA76().at("2024-01-01", lat_deg=0, lon_deg=0, alt_km=400)
    >>> print(f"{air.rho:.1e} kg/m^3, {air.temperature:.0f} K, {air.scale_height / 1e3:.0f} km")
    2.8e-12 kg/m^3, 996 K, 56 km
    """

    rho: Values
    drhodz: Values
    drho_dlat: Values
    drho_dlon: Values
    temperature: Values = None
    exospheric_temperature: Values = None
    number_density: Mapping[str, Values] = field(default_factory=dict, repr=False)
    assumptions: tuple[Diagnostic, ...] = field(default=(), repr=False)
    scatter: Values = None

    @property
    def molar_mass(self) -> Values:
        """The mean over the species, kg/mol."""
        if not self.number_density:
            return None
        mass = sum(MOLAR_MASSES[SPECIES.index(name)] * number for name, number in self.number_density.items())
        return mass / sum(self.number_density.values())

    @property
    def scale_height(self) -> Values:
        """The density scale height, -rho/drhodz, in m. It is infinite where drhodz is zero."""
        flat = np.equal(self.drhodz, 0)
        return np.where(flat, np.inf, -self.rho / np.where(flat, 1.0, self.drhodz))[()]
