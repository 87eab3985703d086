"""Checking what a fit is given: its forces and its a priori values."""

from collections.abc import Iterable
from typing import TypeGuard

import numpy as np

from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import find_latest_epoch
from dragmodel.errors import InputError
from dragmodel.estimation.default_forces import precise_forces
from dragmodel.estimation.results.fitted_forces import FittedDrag, ProcessNoiseAcceleration
from dragmodel.estimation.solver.parameters import CD, CR, EMPIRICAL, NAMES, Prior, span_boundaries
from dragmodel.estimation.solver.shooting import Dynamics, Light
from dragmodel.forces import Force, Gravity, RadiationPressure, SunMoon
from dragmodel.forces.schedule import in_order
from dragmodel.forces.total import as_forces
from dragmodel.inputs.burns import resolve_burns
from dragmodel.inputs.resolve import Input
from dragmodel.inputs.spacecraft import Overrides, resolve_spacecraft, select_atmosphere
from dragmodel.spacecraft import Body
from dragmodel.units import HOUR, Floats, Numeric, as_array, as_number

ELEMENT_SET_DEGREE = 36
"""Of the default field for element sets. It holds the resonances of a low orbit; the rest is far below their noise."""
_SHORTEST_SPAN_HOURS = 1 / 60


def as_dynamics(
    spacecraft: object, forces: Iterable[Force] | None, source: Input, tolerance_m: Numeric | None
) -> Dynamics:
    given = () if forces is None else as_forces(forces)
    drags = [item for item in (spacecraft, *given) if isinstance(item, Drag)]
    if not isinstance(spacecraft, Body | Drag | None):
        raise InputError(
            f"the spacecraft must be a body such as Cannonball(mass_kg, area_m2), or a Drag, not {spacecraft!r:.80}"
        )
    if len(set(map(id, drags))) + isinstance(spacecraft, Body) > 1:
        raise InputError("the drag is given twice: leave it out of forces=, or give no spacecraft")
    body = drags[0].body if drags else spacecraft or resolve_spacecraft(source, Overrides()).body
    if not isinstance(body, Body):
        raise InputError("the data state no mass and area: give a body, such as Cannonball(mass_kg, area_m2)")
    drag = drags[0] if drags else Drag(select_atmosphere(source, Overrides(None if spacecraft is None else body)), body)
    if isinstance(drag, FittedDrag):
        drag = Drag(drag.atmosphere, body)
    if not drag.body.cd:
        raise InputError(
            "cd = 0 cannot start a fit: give a first guess above 0, and hold it with cd_sigma=0 if need be"
        )
    defaults = element_set_forces if source.entries else precise_forces
    members = defaults(drag.body) if forces is None else given
    radiation = tuple(force for force in members if _scales_with_cr(force))
    others = tuple(
        force for force in members if not isinstance(force, Drag | ProcessNoiseAcceleration) and force not in radiation
    )
    for force in others:
        if "cd" in force.parameters:
            raise InputError(
                f"forces holds {force!r:.120}, a second drag whose Cd the fit cannot estimate: give a Drag"
            )
    if not any(isinstance(force, Gravity) for force in others):
        raise InputError("forces holds no Gravity; it replaces the defaults, so start from precise_forces(body)")
    default = 1.0 if source.entries else 1e-2
    tolerance = default if tolerance_m is None else as_number(tolerance_m, "m", "tolerance_m", 1e-5, 1e4)
    return Dynamics(drag, radiation, (*others, *_build_pending_burns(source, others, body)), tolerance)


def element_set_forces(body: Body, gravity: Gravity | None = None) -> list[Force]:
    """Element sets are too coarse to feel the tides and the other small forces, which would only take time."""
    return [gravity or Gravity(ELEMENT_SET_DEGREE), SunMoon(), RadiationPressure(body)]


def _scales_with_cr(force: Force) -> TypeGuard[Light]:
    return isinstance(force, Light) and force.body.cr > 0


def as_span(hours: Numeric | None, name: str) -> float | None:
    return None if hours is None else as_number(hours, "h", name, _SHORTEST_SPAN_HOURS, 1e6) * HOUR


def as_prior(
    value: Floats,
    duration: float,
    cd_span: float | None,
    empirical_span: float | None,
    cd_sigma: Numeric | None,
    cd_span_sigma: Numeric | None,
    cr_sigma: Numeric | None,
    empirical_sigma: Numeric,
    widening: float,
    looseness: float,
) -> Prior:
    """The default sigmas of Cd and Cr are `looseness` times their values.

    `widening` multiplies them and that of the spans, which bind if the area over the mass is far too low.
    """

    def sigma(given: Numeric | None, default: float, name: str) -> float:
        return default if given is None else as_number(given, "", name, 0.0, 1e6)

    level_sigma, span_sigma = np.zeros((2, len(NAMES)))
    level_sigma[CD] = sigma(cd_sigma, looseness * widening * value[CD], "cd_sigma")
    level_sigma[CR] = sigma(cr_sigma, looseness * widening * value[CR], "cr_sigma") if value[CR] else 0.0
    scatter = sigma(cd_span_sigma, min(widening * value[CD], level_sigma[CD]), "cd_span_sigma")
    terms = as_array(empirical_sigma, "m/s2", "empirical_sigma", 0.0, 1.0)
    if terms.shape not in ((), (3,), (3, 3)):
        raise InputError(f"empirical_sigma must be one number, or have the shape (3,) or (3, 3), not {terms.shape}")
    span_sigma[CD] = scatter if cd_span else 0.0
    span_sigma[EMPIRICAL] = np.broadcast_to(terms, (3, 3)).ravel() if empirical_span else 0.0
    return Prior(
        value, level_sigma, span_sigma, span_boundaries(duration, cd_span), span_boundaries(duration, empirical_span)
    )


def state_weight(covariance: Numeric) -> Floats:
    """The inverse of a square root of a state's covariance."""
    matrix = as_array(covariance, "", "initial_covariance")
    if matrix.shape == (6, 6) and np.allclose(matrix, matrix.T, rtol=1e-6, atol=0.0):
        try:
            return np.linalg.inv(np.linalg.cholesky(matrix))
        except np.linalg.LinAlgError:
            pass
    raise InputError(
        f"initial_covariance must be a symmetric, positive definite (6, 6) matrix; its shape is {matrix.shape}"
    )


def _build_pending_burns(source: Input, forces: Iterable[Force], body: Body) -> tuple[Force, ...]:
    """Build the manoeuvres that the data plan after their end, unless `forces` lists its own."""
    ephemeris = source.ephemeris
    if ephemeris is None or not (ephemeris.planned_burns and len(ephemeris)) or in_order(forces):
        return ()
    end = find_latest_epoch(ephemeris)
    return resolve_burns(ephemeris.planned_burns, end, body.mass_kg).pending
