"""Many orbits in one call, on all cores or on a Dask cluster."""

from __future__ import annotations  # inspect.signature would evaluate the names under TYPE_CHECKING

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from dragmodel.earth.state import State, checked_state
from dragmodel.earth.time import Epoch, TimeLike, is_instant
from dragmodel.errors import Diagnostic, DragModelError, InputError, warn_of
from dragmodel.forces.interface import Force
from dragmodel.forces.total import Total, total_of
from dragmodel.formats.element_set import ElementSet
from dragmodel.numerics.callback import calls_python
from dragmodel.parallel.workers import Workers, stop_if_asked
from dragmodel.propagation.arc import Arc
from dragmodel.propagation.covariance import Uncertainty, check_companions
from dragmodel.propagation.flight import Flight
from dragmodel.propagation.kernel_calls import Flying, alone, together
from dragmodel.propagation.propagator import arc_of, output_seconds
from dragmodel.propagation.sgp4_matching import match_sgp4_orbit, select_matching_forces
from dragmodel.units import Numeric, as_array

if TYPE_CHECKING:
    from distributed import Client

type Job = "tuple[State | ElementSet, int, Numeric | None]"
"""An orbit's start, the position of its flight, and its covariance."""

_MOST_NOTES = 8


@dataclass(frozen=True, eq=False)
class Arcs:
    """What `propagate_many` returns: an `Arc` for each orbit, in the order given, and None for one that failed.

    It can be indexed and iterated over, and has a length.

    Attributes
    ----------
    arcs : tuple of Arc or None
        The results.
    errors : dict of int to str
        The reason for each failure, by the orbit's position. A re-entry is no failure.

    Examples
    --------
    >>> low, sunk = (dm.State.from_elements("2024-03-01", a) for a in (7000e3, 6400e3))
    >>> import warnings
    >>> with warnings.catch_warnings(record=True):
    ...     warnings.simplefilter("always")
    ...     arcs = dm.propagate_many([low, sunk], 600, dm.Gravity(2))
    >>> arcs, list(arcs.errors)
    (Arcs(2 orbits, 0 re-entered, 1 failed), [1])
    """

    arcs: tuple[Arc | None, ...]
    errors: Mapping[int, str]

    def __len__(self) -> int:
        return len(self.arcs)

    def __getitem__(self, index: int) -> Arc | None:
        return self.arcs[index]

    def __iter__(self) -> Iterator[Arc | None]:
        return iter(self.arcs)

    def __repr__(self) -> str:
        fallen = sum(arc.reentered for arc in self.arcs if arc is not None)
        return f"Arcs({len(self)} orbits, {fallen} re-entered, {len(self.errors)} failed)"


def propagate_many(
    states: Iterable[State | ElementSet],
    times: Numeric | TimeLike,
    forces: Force | Iterable[Force] | Iterable[Iterable[Force]],
    *,
    stm: bool = False,
    step: Numeric | None = None,
    tolerance_m: Numeric = 1e-3,
    reentry_alt_km: Numeric | None = None,
    covariance: Numeric | None = None,
    cd_sigma: Numeric | None = None,
    density_sigma: Numeric | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Arcs:
    """Propagate many orbits, such as a constellation or a catalogue, on all cores or on a Dask cluster.

    Each result is the one that `propagate` gives, to the last bit. An orbit that fails gets its reason and does not
    stop the rest.

    Parameters
    ----------
    states : list of State or ElementSet
        Their epochs may differ. An element set starts at its own epoch, from the state that follows its mean motion
        under the orbit's gravity field, as in `start_from`. Its drag is that of `forces`.
    times : float, time, or an array of either
        Seconds from each orbit's own epoch, or dates, which are the same for all.
    forces : list of Force, or a list of such lists
        One list for all the orbits, or one list for each.
    stm, step, tolerance_m, reentry_alt_km, cd_sigma, density_sigma
        As in `propagate`, and the same for every orbit.
    covariance : array_like, optional
        As in `propagate`: one matrix for all the orbits, or one for each.
    workers : int, optional
        How many of this machine's cores to use. By default it uses all.
    scheduler : str or distributed.Client, optional
        A Dask client, or a scheduler's address, to run on instead.
    progress : callable, optional
        ``progress(done, total)`` is called now and then, with counts of orbits.

    Returns
    -------
    Arcs
        An `Arc` for each orbit, and the reasons for any failures.

    Examples
    --------
    >>> plane = [dm.State.from_elements("2024-03-01", 6928e3, 0, 53, true_anomaly_deg=15 * k) for k in range(24)]
    >>> drag = dm.Drag(dm.NRLMSISE00(), dm.Cannonball(300, 4))
    >>> dm.propagate_many(plane, 3600, [dm.Gravity(8), drag])
    Arcs(24 orbits, 0 re-entered, 0 failed)
    """
    pool = Workers(workers, scheduler, None, progress)
    if not isinstance(states, Iterable) or isinstance(states, str):
        raise InputError(f"states must be a list of states or element sets, not {states!r:.80}; for one, use propagate")
    starts = list(states)
    flights = [Flight.of(total, tolerance_m, reentry_alt_km) for total in _totals(forces, len(starts))]
    # A fault that all the orbits share is refused here, once.
    check_companions(covariance, cd_sigma, density_sigma)
    matrices = None if covariance is None else as_array(covariance, "", "covariance")
    if matrices is not None and matrices.ndim == 3 and len(matrices) != len(starts):
        raise InputError(f"covariance holds {len(matrices)} matrices for {len(starts)} orbits")
    if matrices is not None and matrices.ndim != 3 and flights:
        Uncertainty.of(flights[0].force, matrices, cd_sigma, density_sigma)
    times = Epoch.of(times) if is_instant(times) else times
    output_seconds(
        Epoch(times.tai_ns.ravel())[0] if isinstance(times, Epoch) and times.tai_ns.size else Epoch.of("2000-01-01"),
        times,
        step,
    )

    jobs = []
    for k, start in enumerate(starts):
        own = matrices if matrices is None or matrices.ndim != 3 else matrices[k]
        jobs.append((start, k if len(flights) > 1 else 0, own))
    flying = partial(_arc_or_reason, flights, times, step, stm, cd_sigma, density_sigma)
    results = pool.map_batches(partial(_fly_batch, flights, flying), jobs)
    errors = {k: result for k, result in enumerate(results) if isinstance(result, str)}
    arcs = tuple(None if k in errors else _holding(results[k], flights[job[1]]) for k, job in enumerate(jobs))
    warn_of(gathered_notes([arc.assumptions for arc in arcs if arc is not None], errors, len(arcs)))
    return Arcs(arcs, errors)


def gathered_notes(
    assumptions: Iterable[Sequence[Diagnostic]], errors: Mapping[Any, str], count: int
) -> list[Diagnostic]:
    """Return the first distinct diagnostics of `count` runs, and a summary of their `errors`."""
    notes = list(dict.fromkeys(note for own in assumptions for note in own))
    if len(notes) > _MOST_NOTES:
        omitted_count = len(notes) - _MOST_NOTES
        message = f"{omitted_count} more such notes are in the orbits' own assumptions"
        notes[_MOST_NOTES:] = [Diagnostic("diagnostics_omitted", message, count=omitted_count)]
    if errors:
        first, reason = next(iter(errors.items()))
        message = f"{len(errors)} of {count} orbits failed; the first, [{first}], because {reason}"
        notes.append(Diagnostic("objects_failed", message, count=len(errors), total=count, first=first, reason=reason))
    return notes


def _totals(forces: Force | Iterable[Force] | Iterable[Iterable[Force]], count: int) -> list[Total]:
    """One for all the orbits, or one for each."""
    given: list = list(forces) if isinstance(forces, Iterable) and not isinstance(forces, str) else [forces]
    if not (given and all(isinstance(member, list | tuple) for member in given)):
        return [total_of(given)]
    if len(given) != count:
        raise InputError(f"forces holds {len(given)} lists for {count} orbits: give one list for all, or one for each")
    return [Total(own) for own in given]


def _fly_batch(flights: list[Flight], flying: Callable[[Job], Flying[Arc | str]], jobs: list[Job]) -> list[Arc | str]:
    orbits = [flying(job) for job in jobs]
    try:
        is_compiled = not any(calls_python(flights[index].force.routine) for index in {job[1] for job in jobs})
    except DragModelError:  # the orbit whose forces cannot be bound meets the error again, as its own reason
        is_compiled = False
    return together(orbits) if is_compiled else [alone(orbit) for orbit in orbits]


def _arc_or_reason(
    flights: list[Flight],
    times: Numeric | TimeLike,
    step: Numeric | None,
    stm: bool,
    cd_sigma: Numeric | None,
    density_sigma: Numeric | None,
    job: Job,
) -> Flying[Arc | str]:
    """The arc comes without its forces, which would otherwise travel back from a cluster with every orbit."""
    start, index, covariance = job
    flight = flights[index]
    diagnostics: tuple[Diagnostic, ...] = ()
    try:
        if isinstance(start, ElementSet):
            start, diagnostics = yield from match_sgp4_orbit(start, select_matching_forces(flight.force.forces))
        state = checked_state(start)
        seconds = output_seconds(state.epoch, times, step)
        uncertainty = None if covariance is None else Uncertainty.of(flight.force, covariance, cd_sigma, density_sigma)
        arc, _ = yield from arc_of(flight, state, seconds, stm, uncertainty, lambda done, total: stop_if_asked())
    except DragModelError as error:
        return str(error)
    return _holding(replace(arc, assumptions=(*diagnostics, *arc.assumptions)) if diagnostics else arc, None)


def _holding(arc: Arc, flight: Flight | None) -> Arc:
    """Changed in place, before anyone else has seen it: a copy would hold the interpreter for 1% of a day's run."""
    vars(arc)["_flight"] = flight
    return arc
