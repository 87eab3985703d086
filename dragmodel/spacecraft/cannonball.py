"""A body with one area and one drag coefficient, whichever way it faces."""

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft.body import Body
from dragmodel.spacecraft.cannonball_kernel import cannonball_drag, cannonball_radiation
from dragmodel.units import Numeric, as_positive

DEFAULT_CR = 1.3


class Cannonball(Body):
    """A body with one area and fixed coefficients, whichever way it faces.

    Its drag is ``a = -1/2 Cd (A/m) rho |u| u``, where u is its velocity through the air. It has no lift.

    Parameters
    ----------
    mass_kg : float
        The mass, m.
    area_m2 : float
        The cross-section, A, for the air and the light alike.
    cd : float, optional
        The drag coefficient. By default `Drag` assumes the one that suits its atmosphere: 2.4 under Thermo26, and
        2.2 under the other models.
    cr : float, optional
        The radiation pressure coefficient: 1 for a black body, and 2 for a mirror that faces the Sun. The default is
        1.3.

    Examples
    --------
    >>> dm.Cannonball(mass_kg=4, area_m2=0.03)
    Cannonball(mass_kg=4, area_m2=0.03, cd=2.2, cr=1.3)
    """

    def __init__(
        self, mass_kg: Numeric, area_m2: Numeric, cd: Numeric | None = None, cr: Numeric | None = None
    ) -> None:
        super().__init__(mass_kg, Atmosphere.default_cd if cd is None else cd, DEFAULT_CR if cr is None else cr)
        self.cd_is_assumed = cd is None
        self.cr_is_assumed = cr is None
        self.area_m2 = as_positive(area_m2, "m2", "area_m2")

    def drag_routine(self, atmosphere: Atmosphere) -> Bound:
        return cannonball_drag.bind(area_to_mass=self.area_m2 / self.mass_kg, cd=self.cd)

    def radiation_routine(self) -> Bound:
        return cannonball_radiation.bind(area_to_mass=self.area_m2 / self.mass_kg, cr=self.cr)

    def __repr__(self) -> str:
        return f"Cannonball(mass_kg={self.mass_kg:g}, area_m2={self.area_m2:g}, cd={self.cd:g}, cr={self.cr:g})"
