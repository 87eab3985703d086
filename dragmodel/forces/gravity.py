"""The Earth's gravity field."""

import math
import os
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from dragmodel.earth.time import utc_date
from dragmodel.errors import Diagnostic, RangeError
from dragmodel.forces.field import Field, Variation, Wave, interval_ends, static_routine, varying_routine
from dragmodel.forces.icgem import HIGHEST_DEGREE, read_icgem
from dragmodel.forces.interface import Force
from dragmodel.numerics.routine import Bound
from dragmodel.textio.text import read_text
from dragmodel.units import Floats, as_integer

BUNDLED_FIELD = Path(__file__).with_name("egm2008.npz")
BUNDLED_VARIABLE_FIELD = Path(__file__).with_name("ggm05s.npz")


class Gravity(Force):
    r"""The central attraction and the harmonics of EGM2008, or of another field.

    The acceleration is the gradient of

    .. math::

        V = \frac{GM}{r} \sum_{n,m} (R/r)^n \bar P_{nm}(\sin\phi)
            (\bar C_{nm} \cos m\lambda + \bar S_{nm} \sin m\lambda)

    `Gravity(0)` is a point mass, and `Gravity(2, order=0)` adds J2 alone.

    Parameters
    ----------
    degree : int
        The highest degree, at most 120.
    order : int, optional
        The highest order. The default is the degree.

    Attributes
    ----------
    name : str
        The field's name.
    degree, order : int
        Where the series ends.
    gm, radius : float
        The field's own constants, in m^3/s^2 and m.
    tide_system : str
        "tide_free" (as EGM2008 is), "zero_tide", "mean_tide" or "unknown".
    sources : tuple of (str, str)
        The name and SHA-256 of the file that it came from, if any.

    Examples
    --------
    >>> print(dm.Gravity(0).acceleration("2024-03-01", [7e6, 0, 0], [0, 7.5e3, 0])[0].round(4))
    -8.1347
    """

    def __init__(self, degree: int = 70, order: int | None = None) -> None:
        self._take(_egm2008(), degree, order, ())

    @classmethod
    def time_variable(cls, degree: int = 120, order: int | None = None) -> Gravity:
        """GGM05S, with the trends and the seasons of EIGEN-6S to degree 12. It is a fit's default field.

        GGM05S is the mean of 2003 to 2013, in the zero-tide system. The trends were measured from 2003 to 2009, and
        are carried on in a straight line, so they are a guess for dates far from those.

        Parameters
        ----------
        degree : int
            The highest degree, at most 120.
        order : int, optional
            The highest order. The default is the degree.

        Returns
        -------
        Gravity
            The field. Give it to `SolidTides` too, since its tide system differs from EGM2008's.

        Examples
        --------
        >>> dm.Gravity.time_variable(70).tide_system
        'zero_tide'
        """
        gravity = cls.__new__(cls)
        gravity._take(_ggm05s(), degree, order, ())
        return gravity

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], degree: int | None = None, order: int | None = None) -> Gravity:
        """A field in ICGEM's layout, version 1.0 or 2.0, with its time-variable terms.

        Parameters
        ----------
        path : str or path
            The file, which may be compressed.
        degree : int, optional
            The highest degree, at most 360. The default is the file's own, but no more than 120.
        order : int, optional
            The highest order. The default is the degree.

        Returns
        -------
        Gravity
            The field, with the file's own constants and tide system.
        """
        text = read_text(path)
        field = read_icgem(text, None if degree is None else as_integer(degree, "degree", 0, HIGHEST_DEGREE))
        gravity = cls.__new__(cls)
        gravity._take(field, len(field.coefficients) - 1, order, ((text.name, text.sha256),))
        return gravity

    def _take(self, field: Field, degree: int, order: int | None, sources: tuple[tuple[str, str], ...]) -> None:
        self.name, self.gm, self.radius, self.tide_system = field.name, field.gm, field.radius, field.tide_system
        self.sources = sources
        self.degree = as_integer(degree, "degree", 0, len(field.coefficients) - 1)
        self.order = self.degree if order is None else as_integer(order, "order", 0, self.degree)
        kept = np.s_[: self.degree + 1, : self.order + 1]
        self._coefficients = field.coefficients[kept]
        self._variations = [replace(one, coefficients=one.coefficients[kept]) for one in field.variations]
        self._interval_ends = interval_ends(self._variations) if self._variations else np.empty(0)

    def zonal(self, degree: int) -> float:
        """The unnormalised zonal coefficient J, without periodic terms.

        Parameters
        ----------
        degree : int
            Its degree.

        Returns
        -------
        float
            J, which is zero beyond the field's degree.

        Examples
        --------
        >>> round(dm.Gravity().zonal(2), 7)
        0.0010826
        """
        if degree > self.degree:
            return 0.0
        value = self._coefficients[degree, 0]
        if len(self._interval_ends):
            tai = self._interval_ends[0]
            steady = [one for one in self._variations if not one.wave.rate and one.start <= tai < one.end]
            value += sum(one.coefficients[degree, 0] * (one.level + one.trend * tai) for one in steady)
        return -math.sqrt(2 * degree + 1) * float(value.real)

    def _routine(self) -> Bound:
        if self.sources:
            static = static_routine(self.gm, self.radius, self._coefficients)
        else:
            static = _bundled_routine(_ggm05s() if self._variations else _egm2008(), self.degree, self.order)
        return varying_routine(self.gm, self.radius, static, self._variations) if self._variations else static

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        return self._interval_ends[(self._interval_ends >= first_tai) & (self._interval_ends <= last_tai)]

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        ends = self._interval_ends
        if len(ends) and not ends[0] <= first_tai <= last_tai < ends[-1]:
            culprit = utc_date(first_tai if first_tai < ends[0] else last_tai)
            raise RangeError(f"{self.name} covers {utc_date(ends[0])} to {utc_date(ends[-1])}, and not {culprit}")
        return []

    def __repr__(self) -> str:
        bundled = "Gravity.time_variable(" if self._variations else "Gravity("
        opening = f"Gravity.from_file({self.sources[0][0]!r}, " if self.sources else bundled
        return f"{opening}{self.degree}, order={self.order})"


@lru_cache(maxsize=8)
def _bundled_routine(field: Field, degree: int, order: int) -> Bound:
    return static_routine(field.gm, field.radius, field.coefficients[: degree + 1, : order + 1])


@cache
def _egm2008() -> Field:
    with np.load(BUNDLED_FIELD) as table:
        return Field("EGM2008", float(table["gm"]), float(table["radius"]), "tide_free", table["coefficients"])


@cache
def _ggm05s() -> Field:
    with np.load(BUNDLED_VARIABLE_FIELD) as table:
        laws = zip(table["variations"], table["laws"].tolist(), strict=True)
        variations = tuple(Variation(own, Wave(phase, rate), level, trend) for own, (phase, rate, level, trend) in laws)
        constants = float(table["gm"]), float(table["radius"])
        return Field("GGM05S with the changes of EIGEN-6S", *constants, "zero_tide", table["coefficients"], variations)
