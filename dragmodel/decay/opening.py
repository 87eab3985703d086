"""The orbit and the forces with which a lifetime study starts, from a resolved input."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.decay.orbit import MeanOrbit
from dragmodel.drag.force import Drag
from dragmodel.earth.state import State
from dragmodel.earth.time import TimeLike
from dragmodel.errors import Diagnostic
from dragmodel.forces.interface import Force
from dragmodel.formats.element_set import BadElementSet, ElementSet
from dragmodel.inputs.resolve import Input, resolve_input
from dragmodel.inputs.spacecraft import FITTED, GIVEN, Overrides
from dragmodel.propagation.description import find_force
from dragmodel.spacecraft.body import Body
from dragmodel.start.choosing import AnyInput, choose_start
from dragmodel.units import DAY, Floats

type History = Sequence[ElementSet | BadElementSet]
type AnyOrbit = MeanOrbit | History | AnyInput | Input
type AnyDrag = Body | Drag | Iterable[Force] | None

CALIBRATED, BSTAR, ASSUMED = "calibrated", "bstar", "assumed"
"""The sources of the drag, besides those of `inputs.spacecraft`."""


@dataclass(frozen=True, eq=False)
class Opening:
    """The orbit and forces of a study, with what their source says of them."""

    orbit: MeanOrbit | State | History
    drag: AnyDrag = None
    atmosphere: Atmosphere | None = None
    name: str = ""
    coefficient_source: str = GIVEN
    has_mass: bool = True
    """False where the body only stands for a ballistic coefficient."""
    relative_error: float | None = None
    """Of a fitted drag coefficient."""
    fitted_days: float = 0.0
    covariance: Floats | None = None
    covariance_is_stated: bool = False
    manoeuvres: tuple[Force, ...] = ()
    """Those that the orbit's file plans."""
    notes: tuple[Diagnostic, ...] = ()
    sources: tuple[tuple[str, str], ...] = ()


def opened(orbit: AnyOrbit, drag: AnyDrag, atmosphere: Atmosphere | None, as_of: TimeLike) -> Opening:
    """Pass mean elements and element sets on unchanged, and convert any other `orbit` as `start_from` does."""
    if isinstance(orbit, MeanOrbit):
        return Opening(orbit, drag, atmosphere)
    source = resolve_input(orbit)
    if source.ephemeris is None:
        return Opening(source.entries, drag, atmosphere, notes=source.diagnostics, sources=source.sources)

    forces = list(drag) if isinstance(drag, Iterable) and not isinstance(drag, str) else None
    force = drag if isinstance(drag, Drag) else find_force(forces or (), Drag)
    body = drag if isinstance(drag, Body) else force.body if force else None
    start = choose_start(source, Overrides(body), as_of=as_of, atmosphere=force.atmosphere if force else atmosphere)
    notes, burns = list(start.notes), start.burns
    if forces is not None:
        drag, burns = forces, ()
        if any(burn not in forces for burn in start.burns) and source.forces is None:
            message = "a list of forces is used as it is, so the file's manoeuvres are flown only if it has them"
            notes.append(Diagnostic("manoeuvres_not_added", message, count=len(start.burns)))
    elif isinstance(drag, Body | None) and start.forces:
        drag, atmosphere, burns = start.forces, None, ()
    elif isinstance(drag, Body | None):
        drag, atmosphere = start.body, start.atmosphere

    fit = start.fit
    is_fitted = start.body_source == FITTED
    return Opening(
        start.state,
        drag,
        atmosphere,
        start.name,
        start.body_source or GIVEN,
        has_mass=not (start.body and start.body.mass_is_nominal),
        relative_error=start.cd_sigma / start.body.cd if start.cd_sigma and start.body and start.body.cd else None,
        fitted_days=float(fit.cd_edges[-1] - fit.cd_edges[0]) / DAY if is_fitted and fit else 0.0,
        covariance=start.covariance,
        covariance_is_stated=fit is None,
        manoeuvres=burns,
        notes=tuple(notes),
        sources=start.sources,
    )
