"""How a surface sends back the molecules and the light that strike it."""

import math
from dataclasses import dataclass

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.errors import Diagnostic, InputError, RangeError
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft.gas_kernel import ASSUMED_TEMPERATURE, gas_routine
from dragmodel.units import Numeric, as_number

AUTO, ADSORPTION = "auto", "adsorption"
WALL_TEMPERATURE = 300.0
SPECULAR, DIFFUSE = 0.2, 0.2
"""Round figures between solar cells and foil."""

_GAS_CONSTANT = 8.314462618
_BOLTZMANN = 1.380649e-23
# Walker, Mehta and Koller (2014): atomic oxygen covers part of the surface and accommodates fully. The bare rest
# follows Goodman's formula.
_LANGMUIR_PER_PASCAL = 1.44e6
_SUBSTRATE_COEFFICIENT = 2.4
_SUBSTRATE_MOLAR_MASS = 65e-3


@dataclass(frozen=True)
class Wall:
    """Diffuse re-emission. The energy accommodation is a number, `ADSORPTION`, or `AUTO` for the atmosphere's own."""

    accommodation: float | str
    temperature: float

    @classmethod
    def checked(cls, accommodation: Numeric | str, temperature: Numeric) -> Wall:
        if not isinstance(accommodation, str):
            accommodation = as_number(accommodation, "", "accommodation", 0.0, 1.0)
        elif accommodation.lower() in (AUTO, ADSORPTION):
            accommodation = accommodation.lower()
        else:
            raise InputError(
                f'accommodation = {accommodation!r:.80} must be "{AUTO}", "{ADSORPTION}" or a number from 0 to 1'
            )
        return cls(accommodation, as_number(temperature, "K", "wall_temperature_k", 0.0, 5000.0))

    def gas_settings(self, atmosphere: Atmosphere) -> dict[str, Bound | int]:
        """The routine that fills the gas block, and the number of species in it."""
        accommodation = self.accommodation
        if accommodation == AUTO:
            accommodation = ADSORPTION if atmosphere.accommodation is None else atmosphere.accommodation
        table = [self._columns(name, accommodation) for name in atmosphere.species or ("O",)]
        adsorption = _LANGMUIR_PER_PASCAL * _BOLTZMANN if accommodation == ADSORPTION else 0.0
        gas = gas_routine.bind(species=table, count=len(table), assumed=not atmosphere.species, adsorption=adsorption)
        return {"gas": gas, "species": len(table)}

    def _columns(self, name: str, accommodation: float | str) -> list[float]:
        molar_mass = rows.MOLAR_MASSES[rows.SPECIES.index(name)]
        own_temperature = rows.ANOMALOUS_OXYGEN_TEMPERATURE if name == "anomalous_O" else 0.0
        speed_factor = math.sqrt(2 * _GAS_CONSTANT * (own_temperature or 1.0) / molar_mass)
        wall_speed = math.sqrt(2 * _GAS_CONSTANT * max(self.temperature, 1e-30) / molar_mass)
        ratio = molar_mass / _SUBSTRATE_MOLAR_MASS
        goodman = _SUBSTRATE_COEFFICIENT * ratio / (1 + ratio) ** 2
        bare = goodman if isinstance(accommodation, str) else accommodation
        return [rows.SPECIES_ROWS[name], molar_mass, speed_factor, 1 / speed_factor, own_temperature, wall_speed, bare]


def air_assumptions(atmosphere: Atmosphere) -> list[Diagnostic]:
    """What a physical drag coefficient rests on in this atmosphere."""
    if atmosphere.species:
        return []
    message = (
        f"{atmosphere.name} has no composition, so the drag coefficient is that in atomic oxygen "
        f"at {ASSUMED_TEMPERATURE:g} K"
    )
    return [Diagnostic("assumed_composition", message, atmosphere=atmosphere.name, temperature_k=ASSUMED_TEMPERATURE)]


def checked_reflectivity(specular: Numeric, diffuse: Numeric) -> tuple[float, float]:
    """The shares of sunlight that are mirrored and scattered. The rest is absorbed."""
    shares = as_number(specular, "", "specular", 0.0, 1.0), as_number(diffuse, "", "diffuse", 0.0, 1.0)
    if sum(shares) > 1 + 1e-12:
        raise RangeError(f"specular = {shares[0]:g} and diffuse = {shares[1]:g} add up to more than 1")
    return shares
