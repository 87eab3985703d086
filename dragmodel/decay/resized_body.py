"""A body with another area and the same coefficients, for the phases of a mission."""

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.errors import Diagnostic
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft.body import Body
from dragmodel.spacecraft.cannonball import Cannonball
from dragmodel.units import Floats


class ResizedBody(Body):
    """A physical body scaled to `area_m2`. Its coefficients still follow the flow and the attitude."""

    physical = True

    def __init__(self, original: Body, area_m2: float) -> None:
        super().__init__(original.mass_kg, original.cd, original.cr)
        self.original = original
        self.area_m2 = area_m2
        self.cd_atmosphere = original.cd_atmosphere
        self.needs_composition = original.needs_composition
        self.radiation_switches = original.radiation_switches

    def drag_routine(self, atmosphere: Atmosphere) -> Bound:
        return self._build_equivalent().drag_routine(atmosphere)

    def radiation_routine(self) -> Bound:
        return self._build_equivalent().radiation_routine()

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        return self.original.break_times(first_tai, last_tai)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        return self.original.assumptions_between(first_tai, last_tai)

    def air_assumptions(self, atmosphere: Atmosphere) -> list[Diagnostic]:
        return self.original.air_assumptions(atmosphere)

    def __repr__(self) -> str:
        return f"{self.original!r} scaled to {self.area_m2:g} m2"

    def _build_equivalent(self) -> Body:
        """Return the original shape with the same ratio of area to mass."""
        return self.original.replace(
            cd=self.cd, cr=self.cr, mass_kg=self.mass_kg * self.original.area_m2 / self.area_m2
        )


def resize_body(body: Body, area_m2: float) -> Body:
    """Return `body` with another area. Its mass, its coefficients and their origin are unchanged."""
    return body._replaced(area_m2=area_m2) if isinstance(body, Cannonball) else ResizedBody(body, area_m2)
