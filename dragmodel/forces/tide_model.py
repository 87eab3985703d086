"""An ocean tide model as data: its main waves, and the minor ones that follow from them.

Equation numbers are those of the IERS Conventions 2010, section 6.3.
"""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from dragmodel.forces.doodson import doodson_wave
from dragmodel.forces.harmonics import Coefficients
from dragmodel.forces.weighted_kernel import MOST_WEIGHTS
from dragmodel.textio.numbers import number
from dragmodel.textio.text import Text

BUNDLED_TIDES = Path(__file__).with_name("fes2004.npz")
BUNDLED_DEGREE = 50
BUNDLED_UNIT = 1e-16
"""The last digit of the producer's file, so that whole numbers hold it exactly."""

_MOST_WAVES = MOST_WEIGHTS // 2
_UNIT = re.compile(r"unit\w*\s*[=:]?\s*(?:10\s*(?:\^|\*\*)?|1(?:\.0*)?[ed])\s*\(?-(\d\d?)\b", re.IGNORECASE)
_LAYOUT = "Doodson number, name, degree, order, C+, S+, C-, S-"

# The lines of the tide-generating potential of 1.5 mm and more, in metres (Cartwright and Edden 1973, Geophys. J. R.
# Astr. Soc. 33, 253), from the half-yearly one on.
# fmt: off
_POTENTIAL = {
    "57.555": -0.03100, "58.554": -0.00181, "63.655": -0.00673, "65.445": 0.00231, "65.455": -0.03518,
    "65.465": 0.00229, "65.655": 0.00188, "73.555": -0.00583, "75.355": -0.00288, "75.555": -0.06663,
    "75.565": -0.02762, "75.575": -0.00258, "83.655": -0.00242, "85.455": -0.01276, "85.465": -0.00529,
    "93.555": -0.00204, "95.355": -0.00169, "117.655": -0.00194, "125.755": -0.00664, "127.545": -0.00151,
    "127.555": -0.00802, "135.645": -0.00947, "135.655": -0.05020, "137.445": -0.00180, "137.455": -0.00954,
    "145.535": 0.00152, "145.545": -0.04945, "145.555": -0.26221, "145.755": 0.00170, "147.555": 0.00343,
    "153.655": 0.00194, "155.455": 0.00741, "155.655": 0.02062, "155.665": 0.00414, "157.455": 0.00394,
    "162.556": -0.00714, "163.555": -0.12203, "164.556": 0.00289, "165.545": -0.00730, "165.555": 0.36878,
    "165.565": 0.05001, "166.554": 0.00293, "167.555": 0.00525, "173.655": 0.00395, "175.455": 0.02062,
    "175.465": 0.00409, "183.555": 0.00342, "185.355": 0.00169, "185.555": 0.01129, "185.565": 0.00723,
    "185.575": 0.00151, "195.455": 0.00216, "225.855": 0.00180, "227.655": 0.00467, "235.755": 0.01601,
    "237.555": 0.01932, "245.645": -0.00451, "245.655": 0.12099, "247.455": 0.02298, "253.755": -0.00190,
    "254.556": -0.00218, "255.545": -0.02358, "255.555": 0.63192, "256.554": 0.00192, "263.655": -0.00466,
    "265.455": -0.01786, "265.655": 0.00447, "265.665": 0.00197, "272.556": 0.01720, "273.555": 0.29400,
    "274.554": -0.00246, "275.555": 0.07996, "275.565": 0.02383, "275.575": 0.00259, "285.455": 0.00447,
    "285.465": 0.00195,
}
# fmt: on
_PIVOTS = (
    ("57.555", "65.455", "75.555", "85.455", "93.555"),
    ("135.655", "145.555", "165.555"),
    ("235.755", "245.655", "255.555", "275.555"),
)
"""By species. P1 and S2 are not among them: each lies too close to a neighbour, and S2 is partly driven by the air."""

_S2 = "273.555"
_AIR_TIDE = 55.1 / 9.81 * 3 * (1 - 0.3075) / (5 * 5514 * 6.371e6) * np.exp(1j * np.radians(159.0 - 90.0))
"""The pressure at the ground varies by 116 Pa cos^3(latitude) sin(2 t + 159 deg) with the local time t (Haurwitz and
Cowley 1973, Pure Appl. Geophys. 102, 193). Its harmonic (2, 2) is 55.1 Pa, a load which eq 6.21 turns into C - iS."""

Line = tuple[str, int, float, int, float]
"""A Doodson number, then twice over the place of a main wave and the factor on it."""


@dataclass(frozen=True, eq=False)
class TideModel:
    numbers: tuple[str, ...]
    """The Doodson numbers of the main waves."""
    coefficients: Coefficients
    """(waves, 2, n, m): the factors of exp(i angle) and of exp(-i angle) in C - iS (eq 6.15)."""

    def cut(self, degree: int) -> TideModel:
        return TideModel(self.numbers, self.coefficients[..., : degree + 1, : degree + 1])

    def with_air(self) -> TideModel:
        """With the atmosphere's half-daily tide added to S2, if the model has that wave."""
        coefficients = self.coefficients.copy()
        if _S2 in self.numbers:
            coefficients[self.numbers.index(_S2), 0, 2, 2] += _AIR_TIDE
        return TideModel(self.numbers, coefficients)

    @property
    def sets(self) -> Coefficients:
        """(waves, 2, n, m): the factors of each wave's cosine and sine."""
        prograde, retrograde = self.coefficients.swapaxes(0, 1)
        return np.stack([prograde + retrograde, 1j * (prograde - retrograde)], axis=1)

    def lines(self, minor_waves: bool) -> list[Line]:
        """The main waves, and if wanted the minor ones, whose admittance is linear between two pivots (eq 6.16)."""
        lines = [(wave, k, 1.0, k, 0.0) for k, wave in enumerate(self.numbers)]
        for wave in [wave for wave in _POTENTIAL if minor_waves and wave not in self.numbers]:
            rate, species = doodson_wave(wave).rate, int(doodson_wave(wave).turns)
            pivots = [pivot for pivot in _PIVOTS[species] if pivot in self.numbers]
            if len(pivots) > 1:
                rates = [doodson_wave(pivot).rate for pivot in pivots]
                k = int(np.clip(np.searchsorted(rates, rate), 1, len(pivots) - 1))
                (low, high), part = pivots[k - 1 : k + 1], (rate - rates[k - 1]) / (rates[k] - rates[k - 1])
                shares = _POTENTIAL[wave] * (1 - part) / _POTENTIAL[low], _POTENTIAL[wave] * part / _POTENTIAL[high]
                lines.append((wave, self.numbers.index(low), shares[0], self.numbers.index(high), shares[1]))
        return lines


@cache
def fes2004() -> TideModel:
    with np.load(BUNDLED_TIDES) as table:
        real, imaginary = table["parts"] * BUNDLED_UNIT
        return TideModel(tuple(table["numbers"].tolist()), real + 1j * imaginary)


def read_tide_model(text: Text, degree: int) -> TideModel:
    """From degree 2, in the layout of the IERS's `fes2004_Cnm-Snm.dat`."""
    waves: dict[str, Coefficients] = {}
    unit = None
    for line_number, line in enumerate(text.lines, 1):
        words = line.split()
        if not words or words[0][0] == "#" or not (waves or re.fullmatch(r"\d+[.,]?\d{3}", words[0])):
            found = _UNIT.search(line)
            unit = 10.0 ** -int(found[1]) if found and unit is None else unit
            continue
        try:
            if len(words) != 8:
                raise ValueError(f"a row must have 8 columns: {_LAYOUT}")
            if unit is None:
                raise ValueError("no line above the first row gives the unit, as in '(unit = 10^-11)'")
            n, m = int(words[2]), int(words[3])
            if not 0 <= m <= n:
                raise ValueError("the order must lie between 0 and the degree")
            if words[0] not in waves:
                if len(waves) == _MOST_WAVES:
                    raise ValueError(f"there are more than {_MOST_WAVES} waves, which is the limit")
                doodson_wave(words[0])
                waves[words[0]] = np.zeros((2, degree + 1, degree + 1), dtype=complex)
            if 2 <= n <= degree:
                values = [number(word, "a coefficient") * unit for word in words[4:]]
                c_plus, s_plus, c_minus, s_minus = values
                if max(map(abs, values)) > 1e-6:
                    raise ValueError("the coefficient is too large for an ocean tide")
                waves[words[0]][:, n, m] = complex(c_plus, -s_plus), complex(c_minus, s_minus)
        except ValueError as error:
            raise text.error(line_number, f"{error}: {line.strip()!r}") from None
    if not any(coefficients.any() for coefficients in waves.values()):
        raise text.error(None, f"this is not an ocean tide file: it has no rows of {_LAYOUT} from degree 2")
    digits = [re.sub(r"\D", "", wave) for wave in waves]
    return TideModel(tuple(f"{int(wave[:-3])}.{wave[-3:]}" for wave in digits), np.array(list(waves.values())))
