"""The forces that a fit hands on: as fitted within its arc, and with the arc's mean coefficients outside it."""

from collections.abc import Iterable

import numpy as np

from dragmodel.drag import Drag
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.estimation.solver.coefficients import Coefficient
from dragmodel.estimation.solver.parameters import CD, CR, EMPIRICAL
from dragmodel.estimation.solver.shooting import Dynamics, Orbit
from dragmodel.forces import Force
from dragmodel.forces.schedule import in_order, mass_fraction_at
from dragmodel.forces.spans import EmpiricalAcceleration, Scaled
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft import Body
from dragmodel.units import Floats

_EDGE_SECONDS = 1e-3
"""The spans start and end this much early, so that a run from either end of the arc meets no boundary at once."""


def describe_undetermined_cd(cd: Coefficient) -> Diagnostic:
    message = (
        f"the fit did not determine Cd ({cd.fitted:.3g} +- {cd.sigma:.2g}), so its first guess of {cd.guess:.3g} "
        "is flown outside the fitted arc"
    )
    return Diagnostic("undetermined_cd", message, cd=cd.fitted, sigma=cd.sigma, first_guess=cd.guess)


class ProcessNoiseAcceleration(EmpiricalAcceleration):
    """The accelerations that a fit estimated as process noise. A later fit drops them and estimates its own."""


class FittedDrag(Drag):
    """`drag` times a factor in each span of the fitted arc, and as it is outside the arc."""

    def __init__(self, drag: Drag, factors: Floats, edges: Epoch, notes_outside: list[Diagnostic]) -> None:
        super().__init__(drag.atmosphere, drag.body)
        self._scaled, self.notes_outside = _within(drag, factors, edges), notes_outside

    def _routine(self) -> Bound:
        return self._scaled.routine

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        return self._scaled.break_times(first_tai, last_tai)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        first, last = self._scaled.boundaries[[0, -1]]
        is_outside = first_tai < first or last_tai > last + 2 * _EDGE_SECONDS
        return super().assumptions_between(first_tai, last_tai) + (self.notes_outside if is_outside else [])

    def __repr__(self) -> str:
        return f"{super().__repr__()} outside its {len(self._scaled.factors) - 2} fitted spans"


def fitted_forces(orbit: Orbit, drag: Drag, cd: Coefficient, cr: Coefficient, has_process_noise: bool) -> list[Force]:
    """`drag` has the coefficients that are to hold outside the arc."""
    dynamics, parameters, edges = orbit.dynamics, orbit.variables[:, 6:], orbit.origin + (orbit.nodes - _EDGE_SECONDS)
    factors = parameters[:, CD] / drag.body.cd
    forces: list[Force] = [drag]
    if not (cd.is_determined and np.allclose(factors, 1.0, rtol=1e-9, atol=0.0)):
        forces = [FittedDrag(drag, factors, edges, [] if cd.is_determined else [describe_undetermined_cd(cd)])]
    for force in scale_radiation(dynamics, cr):
        forces.append(force if cr.is_determined else _within(force, parameters[:, CR] / cr.guess, edges))
    if parameters[:, EMPIRICAL].any():
        constant, cosine, sine = np.hsplit(np.pad(parameters[:, EMPIRICAL], ((1, 1), (0, 0))), 3)
        cls = ProcessNoiseAcceleration if has_process_noise else EmpiricalAcceleration
        forces.append(cls(constant, cosine, sine, edges))
    return [*forces, *dynamics.others]


def scale_radiation(dynamics: Dynamics, cr: Coefficient) -> list[Force]:
    """Return the radiation pressures with the Cr that holds outside the arc."""
    if not cr.is_determined:
        return list(dynamics.radiation)
    return [
        force.with_body(force.body.replace(cr=force.body.cr * cr.fitted / cr.guess)) for force in dynamics.radiation
    ]


def deplete_mass(body: Body, forces: Iterable[Force], time: Epoch) -> Body:
    """Return `body` with the mass that the manoeuvres among `forces` leave at `time`."""
    fraction = mass_fraction_at(in_order(forces), time)
    return body if fraction == 1.0 else body.replace(mass_kg=body.mass_kg * fraction)


def _within(force: Force, factors: Floats, edges: Epoch) -> Scaled:
    return Scaled(force, np.pad(factors, 1, constant_values=1.0), edges)
