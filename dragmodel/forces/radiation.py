"""The push of light: the Sun's, and what the Earth reflects and radiates."""

from typing import Self

from dragmodel.errors import Diagnostic, InputError
from dragmodel.forces.earth_radiation_kernel import earth_radiation
from dragmodel.forces.interface import Force
from dragmodel.forces.radiation_kernel import radiation
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft.body import Body
from dragmodel.spacecraft.light import SHADOW_SWITCHES
from dragmodel.units import Floats


class _LightOnBody(Force):
    def __init__(self, body: Body) -> None:
        if not isinstance(body, Body):
            raise InputError(f"body must be a body such as Cannonball(mass_kg, area_m2), not {body!r:.80}")
        self.body = body

    def with_body(self, body: Body) -> Self:
        """The same force on another body.

        Parameters
        ----------
        body : Body
            What the light falls on.
        """
        return type(self)(body)

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        return self.body.break_times(first_tai, last_tai)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        return self.body.assumptions_between(first_tai, last_tai)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.body!r})"


class RadiationPressure(_LightOnBody):
    """The pressure of direct sunlight, with the umbra and penumbra of the flattened Earth.

    On a cannonball it is ``a = -Cr (A/m) (S/c) (1 au/d)^2 f s``. Here S is 1,361 W/m^2, the unit vector s points to
    the Sun at the distance d, and f is the part of the Sun's disc that the Earth leaves uncovered.

    Parameters
    ----------
    body : Body
        What the light falls on. The force is linear in its `cr`, and the partial in that is named "cr".

    Examples
    --------
    >>> sunlight = dm.RadiationPressure(dm.Cannonball(mass_kg=100, area_m2=1.0, cr=1.3))
    >>> a = sunlight.acceleration("2024-03-20T12:00", r=[7e6, 0, 0], v=[0, 7546, 0])
    >>> print(f"{a[0]:.2e} m/s^2")
    -5.95e-08 m/s^2
    """

    parameters = ("cr",)

    def __init__(self, body: Body) -> None:
        super().__init__(body)
        self.switch_count = SHADOW_SWITCHES + body.radiation_switches

    def _routine(self) -> Bound:
        return radiation.bind(body=self.body.radiation_routine(), body_switches=self.body.radiation_switches)


class EarthRadiation(_LightOnBody):
    """The pressure of the sunlight that the Earth reflects, and of the heat that it gives off.

    This is the model of Knocke, Ries and Tapley (1988). The Earth is a matt sphere with
    ``albedo = 0.34 + 0.10 w P1 + 0.29 P2`` and ``emissivity = 0.68 - 0.07 w P1 - 0.18 P2``, where P1 and P2 are
    Legendre's polynomials in the sine of the latitude, and w is the cosine of the season, 1 in December. The visible
    disc is summed as 18 beams, each of which strikes the body from its own side.

    Parameters
    ----------
    body : Body
        What the light falls on. Its surface is taken to treat heat as it does sunlight. The force is linear in its
        `cr`, and the partial in that is named "cr_earth".

    Examples
    --------
    The push is upwards, and is strongest over the daylit side.

    >>> earthlight = dm.EarthRadiation(dm.Cannonball(mass_kg=100, area_m2=1.0, cr=1.3))
    >>> noon, midnight = earthlight.acceleration("2024-03-20T12:00", r=[[7e6, 0, 0], [-7e6, 0, 0]], v=[0, 7546, 0])
    >>> print(f"{noon[0]:.1e} and {midnight[0]:.1e} m/s^2")
    1.9e-08 and -9.5e-09 m/s^2
    """

    parameters = ("cr_earth",)

    def _routine(self) -> Bound:
        return earth_radiation.bind(body=self.body.radiation_routine())
