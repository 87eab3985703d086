"""From any input to a start: the public entry points."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from dragmodel.atmosphere import Atmosphere
from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris, find_latest_epoch
from dragmodel.earth.spacecraft_data import SAME_TIME, join_covariance
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import InputError, warn_of
from dragmodel.estimation import Fit, Prediction
from dragmodel.forces import Burn, EarthRadiation, Force, Gravity, RadiationPressure
from dragmodel.forces.manoeuvres import across
from dragmodel.forces.schedule import in_order, mass_fraction_at
from dragmodel.formats.element_set import ElementSet
from dragmodel.formats.orbits import stated_state
from dragmodel.formats.reading import ReadOptions
from dragmodel.inputs.burns import resolve_burns
from dragmodel.inputs.resolve import Input, resolve_input
from dragmodel.inputs.spacecraft import Overrides, ResolvedSpacecraft, resolve_spacecraft, select_atmosphere
from dragmodel.propagation import Arc
from dragmodel.propagation.description import find_force
from dragmodel.spacecraft import Body
from dragmodel.start.element_sets import resolve_element_sets
from dragmodel.start.fixes import start_of_computed, start_of_ephemeris
from dragmodel.start.result import Start
from dragmodel.textio.text import Text
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import Numeric

type AnyInput = FilePath | Text | State | Ephemeris | ElementSet | Sequence[ElementSet] | Fit | Prediction | Arc | Start


def start_from(
    orbit: AnyInput,
    body: Body | None = None,
    *,
    time: TimeLike | None = None,
    as_of: TimeLike | None = None,
    mass_kg: Numeric | None = None,
    area_m2: Numeric | None = None,
    cd: Numeric | None = None,
    cr: Numeric | None = None,
    atmosphere: Atmosphere | None = None,
    gravity: Gravity | None = None,
    **options: Unpack[ReadOptions],
) -> Start:
    """Turn any orbit into a start: a state, a spacecraft, a covariance and the planned burns.

    The result of an earlier run, in memory or in a file, also gives its current mass, its Cd with the atmosphere in
    which that holds, and its pending manoeuvres. Element sets give an orbit that is consistent with SGP4's mean
    motion, and need no spacecraft.

    An ephemeris is screened as a receiver's log. If its noise would carry the satellite more than 200 m along the
    track in a day, the start comes from an orbit fitted to the fixes around it. A warning says what was fitted,
    replaced or left unused.

    Parameters
    ----------
    orbit : path, State, Ephemeris, ElementSet or a list of them, Fit, Prediction, Arc or Start
        A path may be of any file that `read_orbit` reads.
    body : Body, optional
        The spacecraft, in place of the one that the file states or the fit found.
    time : time, optional
        When to start. By default it is the latest time that `orbit` covers, or the end of a backward run.
    as_of : time, optional
        Ignore the states and element sets after this time.
    mass_kg, area_m2, cd, cr : float, optional
        The mass in kg, the cross-section in m^2, and the coefficients of drag and radiation pressure. Each replaces
        only its own value of the spacecraft.
    atmosphere : Atmosphere, optional
        The atmosphere of the run. By default it is the one in which the input's Cd holds, or else Thermo26.
    gravity : Gravity, optional
        The field of the run, under which element sets are matched. The default is ``Gravity()``.
    **options
        For a path, the options of `read_ephemeris`.

    Returns
    -------
    Start
        With `notes` that repeat the warning.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6878e3, inclination_deg=97.4)
    >>> dm.write_ephemeris("orbit.oem", dm.propagate(state, 600, dm.Gravity(0), step=60).ephemeris)
    >>> start = dm.start_from("orbit.oem", mass_kg=4, area_m2=0.03)
    >>> forces = [dm.Gravity(4), dm.Drag(start.atmosphere, start.body), *start.burns]
    >>> dm.propagate(start.state, 3000, forces).final.epoch.iso(0)
    '2024-03-01T01:00:00'
    """
    overrides = Overrides.checked(body, mass_kg, area_m2, cd, cr)
    start = choose_start(
        resolve_input(orbit, options), overrides, time=time, as_of=as_of, atmosphere=atmosphere, gravity=gravity
    )
    warn_of(start.notes)
    return start


def starting_state(orbit: AnyInput, time: TimeLike | None = None) -> State:
    """Find the state to start a run from. Noisy fixes are screened and fitted first, as in `start_from`.

    Parameters
    ----------
    orbit : path, State, Ephemeris, ElementSet or a list of them, Fit, Prediction, Arc or Start
        As from `read_orbit`. Of element sets, the last one up to `time` is used.
    time : time, optional
        By default it is the latest time that `orbit` covers.

    Returns
    -------
    State
        The osculating state.

    Examples
    --------
    >>> elements = dm.ElementSet("2024-03-01", 15.2, 0.001, 97.4, 10, 20, 30)
    >>> dm.starting_state([elements], "2024-03-02").epoch.iso(0)
    '2024-03-02T00:00:00'
    """
    if isinstance(orbit, State):
        return stated_state(orbit, time)
    start = choose_start(resolve_input(orbit), Overrides(), time=time)
    warn_of(note for note in start.notes if note not in getattr(orbit, "assumptions", ()))
    return start.state


def choose_start(
    source: Input,
    overrides: Overrides,
    *,
    time: TimeLike | None = None,
    as_of: TimeLike | None = None,
    atmosphere: Atmosphere | None = None,
    gravity: Gravity | None = None,
) -> Start:
    """Do the work of `start_from`, without its warning."""
    epoch, limit = (None if t is None else Epoch.single(t, name) for t, name in ((time, "time"), (as_of, "as_of")))
    selected = select_atmosphere(source, overrides) if atmosphere is None else atmosphere
    if source.ephemeris is None:
        start = _start_from_element_sets(source, overrides, epoch, limit, selected, gravity)
    elif epoch is not None and limit is not None and epoch > limit:
        raise InputError(f"time, {epoch.iso(0)}, is after as_of, {limit.iso(0)}")
    else:
        start = _start_from_states(source, overrides, epoch, limit, selected)
    notes = tuple(dict.fromkeys([*source.diagnostics, *start.notes]))
    return replace(start, atmosphere=selected, sources=source.sources, notes=notes)


def _start_from_element_sets(
    source: Input,
    overrides: Overrides,
    epoch: Epoch | None,
    limit: Epoch | None,
    atmosphere: Atmosphere,
    gravity: Gravity | None,
) -> Start:
    known = [elements for elements in source.get_element_sets() if limit is None or elements.epoch <= limit]
    if not known and limit is not None:
        raise InputError(f"there is no element set up to as_of, {limit.iso(0)}")
    body = resolve_spacecraft(source, overrides, atmosphere=atmosphere).body
    start = resolve_element_sets(known, epoch, body, atmosphere, gravity)
    return _mark_nominal_mass(start) if body is None else start


def _start_from_states(
    source: Input, overrides: Overrides, epoch: Epoch | None, limit: Epoch | None, atmosphere: Atmosphere
) -> Start:
    result = source.result
    ephemeris, epoch = _select_states(source, epoch, limit)
    source = replace(source, ephemeris=ephemeris)
    last_epoch = find_latest_epoch(ephemeris)
    spacecraft = resolve_spacecraft(source, overrides, epoch or last_epoch, atmosphere)
    if isinstance(result, Start):
        start = result
    else:
        if result is None:
            start = start_of_ephemeris(ephemeris, epoch, spacecraft.body, atmosphere)
        else:
            start = start_of_computed(ephemeris, epoch)
        if epoch is None and start.state.epoch != last_epoch:  # the screening rejected the last states
            spacecraft = resolve_spacecraft(source, overrides, start.state.epoch, atmosphere)
        start = _add_manoeuvres(start, source, spacecraft)
        start = replace(
            start,
            fit=result if isinstance(result, Fit) else start.fit,
            name=ephemeris.name,
            object_id=ephemeris.object_id,
            norad_id=ephemeris.norad_id,
            stated=spacecraft.stated,
        )
    start = replace(start, notes=(*start.notes, *spacecraft.diagnostics))
    if spacecraft.body is None:
        return _mark_nominal_mass(start)
    forces = source.forces and _replace_drag(source.forces, spacecraft.body, atmosphere, start.state.epoch)
    start = replace(start, body=spacecraft.body, body_source=spacecraft.source, forces=forces)
    return _add_cd_uncertainty(start, spacecraft)


def _mark_nominal_mass(start: Start) -> Start:
    """Flag a body that was derived from the orbit's decay, which gives only its area over its mass."""
    return start if start.body is None else replace(start, body=start.body._replaced(mass_is_nominal=True))


def _select_states(source: Input, epoch: Epoch | None, limit: Epoch | None) -> tuple[Ephemeris, Epoch | None]:
    """Return the states up to `limit`, and the time to start at, which is None for that of the last valid one."""
    ephemeris, result = source.ephemeris, source.result
    assert ephemeris is not None
    if not len(ephemeris):
        raise InputError("the ephemeris holds no states")
    if isinstance(result, Fit):
        final_epoch = result.final.epoch
        return result.at(epoch or (final_epoch if limit is None else min(limit, final_epoch))), None
    if len(ephemeris) > 1 and limit is not None:
        if not len(known := ephemeris.between(end=limit)):
            raise InputError(f"as_of, {limit.iso(0)}, is before the first state of {ephemeris!r}")
        ephemeris = known
    if len(ephemeris) == 1 and ephemeris.v is not None:
        stated_state(ephemeris[0], epoch)
        return ephemeris, None
    provenance = ephemeris.spacecraft.provenance
    if epoch is None and provenance is not None and provenance.epoch == ephemeris.epoch[0]:
        return ephemeris, provenance.epoch  # where a backward run ended
    return ephemeris, epoch


def _add_manoeuvres(start: Start, source: Input, spacecraft: ResolvedSpacecraft) -> Start:
    ephemeris, state = source.ephemeris, start.state
    assert ephemeris is not None
    mass_kg = spacecraft.stated.mass_kg if spacecraft.body is None else spacecraft.body.mass_kg
    past, pending, diagnostics = resolve_burns(ephemeris.planned_burns, state.epoch, mass_kg)
    if state.epoch in ephemeris.breaks:
        # An ephemeris gives the state after a burn at the burn's own time, but a run starts from the one before it.
        for burn in reversed(pending):
            if isinstance(burn, Burn) and abs(burn.start - state.epoch) <= SAME_TIME:
                before = across(burn, np.append(state.r, state.v), backwards=True)[0]
                state = State(state.epoch, before[:3], before[3:])
    return replace(
        start,
        state=state,
        burns=pending,
        earlier_burns=past,
        planned_burns=ephemeris.planned_burns,
        notes=(*start.notes, *(diagnostics if source.result is None else ())),
    )


def _add_cd_uncertainty(start: Start, spacecraft: ResolvedSpacecraft) -> Start:
    provenance = spacecraft.stated.provenance
    if not spacecraft.has_input_drag:
        return replace(start, cd_sigma=None, full_covariance=None)
    if provenance is None or provenance.cd_sigma is None:
        return start
    full_covariance = None if start.covariance is None else join_covariance(start.covariance, provenance)
    return replace(start, cd_sigma=provenance.cd_sigma, full_covariance=full_covariance)


def _replace_drag(forces: list[Force], body: Body, atmosphere: Atmosphere, epoch: Epoch) -> list[Force]:
    """Return the forces acting in `atmosphere` on `body`, which has its mass at `epoch`."""
    drag = find_force(forces, Drag)
    assert drag is not None
    initial = body.replace(mass_kg=body.mass_kg / mass_fraction_at(in_order(forces), epoch))
    if drag.atmosphere is atmosphere and repr(Drag(atmosphere, initial).body) == repr(drag.body):
        return forces

    def replace_body(force: Force) -> Force:
        if find_force([force], Drag):
            return Drag(atmosphere, initial)
        if isinstance(force, RadiationPressure | EarthRadiation):
            return force.with_body(initial)
        return force

    return [replace_body(force) for force in forces]
