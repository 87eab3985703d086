"""Bodies whose coefficients come from the physics of free-molecular flow and of reflection."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.errors import Diagnostic
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft.attitude import Attitude
from dragmodel.spacecraft.body import Body
from dragmodel.spacecraft.cannonball_kernel import cannonball_radiation
from dragmodel.spacecraft.sphere_kernel import sphere_drag
from dragmodel.spacecraft.surface import AUTO, DIFFUSE, WALL_TEMPERATURE, Wall, air_assumptions, checked_reflectivity
from dragmodel.units import Floats, Numeric, as_positive

LARGEST_SIZE = 1e4
"""Metres."""
_EDGE_ON = 1e-6
"""A frontal area below this part of the mean is no measure of a body."""


@dataclass(frozen=True)
class Tumbled:
    """A shape, averaged over all orientations. It is then pushed much as a sphere is."""

    area: float
    mean_cosine: float
    """Of the angle of incidence."""
    light_coefficient: float
    """The push of light, over that on a black sphere."""

    @classmethod
    def convex(cls, area: float, diffuse: float) -> Tumbled:
        """A mirrored sphere is pushed as a black one is; only scattered light adds."""
        return cls(area, 2 / 3, 1 + 4 / 9 * diffuse)

    def __add__(self, other: Tumbled) -> Tumbled:
        share = other.area / (self.area + other.area)
        return Tumbled(
            self.area + other.area,
            self.mean_cosine + share * (other.mean_cosine - self.mean_cosine),
            self.light_coefficient + share * (other.light_coefficient - self.light_coefficient),
        )


class PhysicalBody(Body):
    """As it stands it is the same from every side."""

    physical = True
    needs_composition = True

    def __init__(
        self, mass_kg: Numeric, accommodation: Numeric | str, wall_temperature_k: Numeric, cd: Numeric, cr: Numeric
    ) -> None:
        super().__init__(mass_kg, cd, cr)
        self._wall = Wall.checked(accommodation, wall_temperature_k)
        self.accommodation = self._wall.accommodation
        self.wall_temperature_k = self._wall.temperature

    @abstractmethod
    def _tumbled(self) -> Tumbled: ...

    def drag_routine(self, atmosphere: Atmosphere) -> Bound:
        gas, mean = self._wall.gas_settings(atmosphere), self._tumbled()
        return sphere_drag.bind(**gas, area_to_mass=mean.area / self.mass_kg, mean_cosine=mean.mean_cosine, cd=self.cd)

    def radiation_routine(self) -> Bound:
        mean = self._tumbled()
        return cannonball_radiation.bind(area_to_mass=mean.light_coefficient * mean.area / self.mass_kg, cr=self.cr)

    def air_assumptions(self, atmosphere: Atmosphere) -> list[Diagnostic]:
        return air_assumptions(atmosphere)

    def _described(self, shape: str) -> str:
        return (
            f"{type(self).__name__}(mass_kg={self.mass_kg:g}, {shape}, accommodation={self.accommodation!r}, "
            f"cd={self.cd:g}, cr={self.cr:g})"
        )


class OrientedBody(PhysicalBody):
    """A body whose forces depend on which way it faces. A subclass's `__init__` ends with `_orient`."""

    attitude: Attitude
    """Which way it faces."""

    @abstractmethod
    def _oriented_drag(self, atmosphere: Atmosphere) -> Bound: ...

    @abstractmethod
    def _oriented_radiation(self) -> Bound: ...

    @abstractmethod
    def _switch_count(self) -> int: ...

    def _orient(self, attitude: Attitude) -> None:
        """Set all that follows from the attitude, on a body that is not yet in use."""
        dropped = self.attitude.sources if "attitude" in vars(self) else ()
        sources = (*(source for source in self.sources if source not in dropped), *attitude.sources)
        vars(self).update(attitude=attitude, sources=sources)
        mean = self._tumbled().area
        frontal = float(self.projected_area([1, 0, 0])) if attitude.law in ("nadir", "velocity") else 0.0
        area = frontal if frontal > _EDGE_ON * mean else mean
        vars(self).update(area_m2=area, radiation_switches=0 if self._tumbles else self._switch_count())

    @property
    def _tumbles(self) -> bool:
        return self.attitude.law == "tumbling"

    def with_attitude(self, attitude: Attitude | str) -> Self:
        """The same body, facing another way. A mesh is not prepared again.

        A CubeSat preset takes the axes that `Box.cubesat` gives it in that attitude.

        Parameters
        ----------
        attitude : Attitude or str
            The new attitude, or its name.

        Examples
        --------
        >>> body = dm.Box(mass_kg=100, size_m=(2, 1, 1), attitude="nadir")
        >>> body.area_m2, body.with_attitude("tumbling").area_m2
        (1.0, 2.5)
        """
        law = Attitude.of(attitude)
        return self._arrange_axes(law)._reoriented(law)

    def _arrange_axes(self, attitude: Attitude) -> Self:
        """Return the body with the geometry that it has in `attitude`. Only a CubeSat preset's depends on that."""
        return self

    def _reoriented(self, attitude: Attitude) -> Self:
        """Return a copy with this attitude, and with the same geometry in the body's axes."""
        copy = self._replaced()
        copy._orient(attitude)
        return copy

    def drag_routine(self, atmosphere: Atmosphere) -> Bound:
        return super().drag_routine(atmosphere) if self._tumbles else self._oriented_drag(atmosphere)

    def radiation_routine(self) -> Bound:
        return super().radiation_routine() if self._tumbles else self._oriented_radiation()

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        return self.attitude.break_times(first_tai, last_tai)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        return self.attitude.assumptions_between(first_tai, last_tai)


class Sphere(PhysicalBody):
    """A sphere whose drag coefficient follows the air's composition and temperature, and the airspeed.

    The drag is Sentman's free-molecular force on a plate, integrated over the sphere in closed form.

    Parameters
    ----------
    mass_kg : float
        The mass.
    diameter_m : float
        The diameter.
    diffuse : float
        The share of the light that it scatters. Mirrored light pushes a sphere just as absorbed light does.
    accommodation : float or {"auto", "adsorption"}
        The energy accommodation of the molecules, as for `Panels`.
    wall_temperature_k : float
        The temperature of the surface.
    cd, cr : float
        Factors on the computed drag and radiation pressure.

    Examples
    --------
    >>> drag = dm.Drag(dm.NRLMSISE00(), dm.Sphere(mass_kg=39, diameter_m=0.48))
    >>> print(f"{drag.coefficient('2024-03-01', r=[6.778e6, 0, 0], v=[0, 4763, 6010]):.1f}")
    2.2
    """

    def __init__(
        self,
        mass_kg: Numeric,
        diameter_m: Numeric,
        *,
        diffuse: Numeric = DIFFUSE,
        accommodation: Numeric | str = AUTO,
        wall_temperature_k: Numeric = WALL_TEMPERATURE,
        cd: Numeric = 1.0,
        cr: Numeric = 1.0,
    ) -> None:
        super().__init__(mass_kg, accommodation, wall_temperature_k, cd, cr)
        self.diameter_m = as_positive(diameter_m, "m", "diameter_m", LARGEST_SIZE)
        self.area_m2 = math.pi / 4 * self.diameter_m**2
        self.diffuse = checked_reflectivity(0.0, diffuse)[1]

    def _tumbled(self) -> Tumbled:
        return Tumbled.convex(self.area_m2, self.diffuse)

    def __repr__(self) -> str:
        return self._described(f"diameter_m={self.diameter_m:g}")
