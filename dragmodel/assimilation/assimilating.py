"""Assimilation: the front door."""

from __future__ import annotations  # inspect.signature would evaluate the names under TYPE_CHECKING

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from dragmodel.assimilation.density_files import Densities
from dragmodel.assimilation.histories import History, observe_history
from dragmodel.assimilation.measured import observe_densities
from dragmodel.assimilation.observations import DENSITIES, Observations, UnusableSourceError
from dragmodel.assimilation.orbits import Orbit, observe_orbit
from dragmodel.assimilation.sources import Source, first_time, gathered, within
from dragmodel.assimilation.wiggles import without_wiggles
from dragmodel.atmosphere import Atmosphere, Correction
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError, PropagationError, collect_diagnostics, warn_of
from dragmodel.estimation import Fit, RetrievedDensity
from dragmodel.formats import ElementSet
from dragmodel.formats.reading import ReadOptions
from dragmodel.parallel.workers import Workers
from dragmodel.spacecraft import Body
from dragmodel.units import DAY, HOUR, Numeric, as_number, as_positive

if TYPE_CHECKING:
    from distributed import Client

type Data = (
    str | os.PathLike[str] | Ephemeris | RetrievedDensity | Fit | ElementSet | Sequence[ElementSet] | Mapping[str, Any]
)
FADE_DAYS = 7.0
_MOST_NAMED = 20
_BATCH = 8
_UNSETTLED = 0.5


def assimilate(
    atmosphere: Atmosphere,
    sources: Data | Iterable[Data | tuple[Data, Body]],
    spacecraft: Body | None = None,
    *,
    start: TimeLike | None = None,
    hours: Numeric | None = None,
    fade_days: Numeric = FADE_DAYS,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Unpack[ReadOptions],
) -> Correction:
    """Estimate how the real thermosphere departed from a model through time, from satellites that flew in it.

    Every source is turned into mean densities along its path, and one smooth factor on the model is fitted to them
    all, with each source weighted by its noise. A source that manoeuvres, shows no decay or disagrees with the rest
    is left out, and named in the result's `left_out` and in a warning.

    Parameters
    ----------
    atmosphere : Atmosphere
        The model to correct.
    sources : list
        Any mix of these, or just one:

        - the path of a file of measured densities (TU Delft's, or a table of time, lat, lon, alt and rho), of an
          orbit (SP3, OEM, CSV and the like), or of element sets of any number of objects (TLE or OMM);
        - an `Ephemeris`, a `RetrievedDensity`, or a `Fit`;
        - a list of `ElementSet`, of one object or of many;
        - a mapping or data frame with the arrays "time", "lat_deg", "lon_deg", "alt_km" and "rho" (kg/m^3), and
          perhaps a "name". A masked point is left out;
        - a pair of an orbit, or of one object's element sets, and its `Body`.
    spacecraft : Body, optional
        The body of each orbit that is not paired with one; or of the element sets, if they are of one object and
        there is no orbit. A source with no body still shows how the density changed, but not its level.
    start : str, datetime, datetime64, astropy Time or Epoch, optional
        Use no data before this time.
    hours : float, optional
        Use only so many hours of data, from `start` or from the first.
    fade_days : float
        The distance from the nearest data, in days, at which nothing is left of the correction.
    workers : int, optional
        How many of this machine's cores work on the sources. The default is all.
    scheduler : str or distributed.Client, optional
        A Dask scheduler's address, or a client, to work on them there.
    progress : callable, optional
        It is called with the number of batches of sources that are done, and the number of all.
    **options
        For the files, as `read_orbit` takes them: `frame`, `time_scale`, `length_unit`, `date_order`, `satellite` and
        `encoding`.

    Returns
    -------
    Correction
        For `Atmosphere.with_correction`.

    Raises
    ------
    InputError
        If no source can be used. The message has the reason for each.
    RangeError
        If there are over 5,000 sources. Objects with under three element sets, or above 1,000 km, do not count.

    Examples
    --------
    >>> air, time = dm.Thermo26(), np.arange("2024-03-01", "2024-03-03", 300, "M8[s]")
    >>> path = {"time": time, "lat_deg": 0, "lon_deg": np.arange(len(time)) * 18.0, "alt_km": 400}
    >>> correction = dm.assimilate(air, [path | {"rho": 0.8 * air.at(**path).rho}])
    >>> place = ("2024-03-02", 0, 10, 420)
    >>> print(f"{air.with_correction(correction).at(*place).rho / air.at(*place).rho:.1f}")
    0.8
    """
    from dragmodel.assimilation.agreement import agreed  # these two bring in much of SciPy
    from dragmodel.assimilation.summary import correction_of

    if not isinstance(atmosphere, Atmosphere):
        raise InputError(f"atmosphere must be a model, such as Thermo26(), not {atmosphere!r:.80}")
    if not isinstance(spacecraft, Body | None):
        raise InputError(f"spacecraft must be a body such as Cannonball(mass_kg, area_m2, cd), not {spacecraft!r:.80}")
    for keyword in options.keys() - ReadOptions.__annotations__.keys():
        raise InputError(f"{keyword} is not an option of assimilate, nor of the readers")
    fade = as_number(fade_days, "d", "fade_days", 1.0, 365.0)
    first = None if start is None else float(Epoch.single(start, "start").utc)
    length = np.inf if hours is None else as_positive(hours, "h", "hours") * HOUR
    if workers is None and scheduler is None and atmosphere._calls_python:
        workers = 1
    pool = Workers(workers, scheduler, None, progress)
    model = atmosphere._plain

    with collect_diagnostics() as reader_notes:
        given, notes = gathered(sources, spacecraft, options)
    notes += reader_notes
    chosen, left_out = _in_window(given, first, length)
    outcomes = _observed(chosen, model, pool)
    left_out |= {source.name: why for source, why in zip(chosen, outcomes, strict=True) if isinstance(why, str)}
    usable = sorted((one for one in outcomes if isinstance(one, Observations)), key=lambda one: one.name)
    if not usable:
        raise InputError("; ".join(["no source can be used", *_left_out_notes(left_out)]))

    estimate, anchors, strays = agreed(usable, fade, model)
    left_out |= strays
    notes += [note for span in estimate.timeline.covered for note in model.assumptions_between(*span)]
    remarks = [note for source in estimate.sources for note in _list_remarks(source, notes)]
    notes = [*_left_out_notes(left_out), *_truncate(remarks, "remarks on sources"), *notes, *_level_notes(anchors)]
    if not estimate.last_change < _UNSETTLED:
        message = f"the estimate has not settled: its last step moved the fit by {estimate.last_change:.1f} sigma"
        notes.append(Diagnostic("correction_not_converged", message, last_change_sigma=estimate.last_change))
    if atmosphere.correction is not None:
        message = f"corrections do not add up: this one is for plain {model.name}, without the one that it had"
        notes.append(Diagnostic("ignored_correction", message, atmosphere=model.name))
    return correction_of(estimate, model, left_out, warn_of(notes))


def _in_window(sources: list[Source], first: float | None, length: float) -> tuple[list[Source], dict[str, str]]:
    if not sources:
        raise InputError("assimilate needs at least one source")
    if first is None and np.isinf(length):
        return sources, {}
    first = min(map(first_time, sources)) if first is None else first
    parts = {source.name: within(source, first, first + length) for source in sources}
    outside = {name: "it has no data in the hours asked for" for name, part in parts.items() if part is None}
    return [part for part in parts.values() if part is not None], outside


def _observed(sources: list[Source], atmosphere: Atmosphere, pool: Workers) -> list[Observations | str]:
    """Element sets go to the workers in batches. Any other source is enough for a worker by itself."""
    batches: list[list[Source]] = []
    for source in sources:
        if (
            isinstance(source, History)
            and batches
            and isinstance(batches[-1][0], History)
            and len(batches[-1]) < _BATCH
        ):
            batches[-1].append(source)
        else:
            batches.append([source])
    finished = pool.map(partial(_observe_each, atmosphere), batches, batch_size=1)
    return [outcome for batch in finished for outcome in batch]


def _observe_each(atmosphere: Atmosphere, sources: list[Source]) -> list[Observations | str]:
    with collect_diagnostics():  # each source's observations carry its own
        return [_observe(atmosphere, source) for source in sources]


def _observe(atmosphere: Atmosphere, source: Source) -> Observations | str:
    """Or the reason why the source is left out."""
    try:
        if isinstance(source, Densities):
            observations = without_wiggles(observe_densities(source, atmosphere))
        elif isinstance(source, Orbit):
            observations = without_wiggles(observe_orbit(source, atmosphere))
        else:
            observations = observe_history(source, atmosphere)
        for utc in (observations.start[0], observations.end[-1]):
            atmosphere.assumptions_on(int(utc // DAY))  # refuses a date that the weather does not cover
    except (UnusableSourceError, InputError, PropagationError) as error:
        return str(error)
    return observations


def _list_remarks(source: Observations, common_notes: list[Diagnostic]) -> list[Diagnostic]:
    """Return the source's notes, and under its name those of its assumptions that are not among `common_notes`."""
    specific = (note for note in source.assumptions if note not in common_notes)
    return [*source.notes, *(note.with_context(source.name, source=source.name) for note in specific)]


def _left_out_notes(left_out: Mapping[str, str]) -> list[Diagnostic]:
    """One for each reason."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        names_by_reason.setdefault(reason, []).append(name)
    notes = []
    for reason, names in names_by_reason.items():
        subject = names[0] if len(names) == 1 else f"each of {', '.join(_truncate(names, 'sources'))}"
        notes.append(Diagnostic("excluded_sources", f"{subject} is left out: {reason}", sources=names, reason=reason))
    return _truncate(notes, "reasons for leaving sources out")


def _truncate[Item: str](items: list[Item], subject: str) -> list[Item | Diagnostic]:
    """Return the first of the `items`, and a diagnostic that counts any others."""
    count = len(items) - _MOST_NAMED
    if count <= 1:
        return [*items]
    return [*items[:_MOST_NAMED], Diagnostic("truncated_list", f"and {count:,} more {subject}", count=count)]


def _level_notes(anchors: list[Observations]) -> list[Diagnostic]:
    if not anchors:
        message = (
            "no source has a known Cd A / m, so the correction shows how the density changed, and its mean level stays "
            "near the model's"
        )
        return [Diagnostic("undetermined_density_level", message)]
    names = [source.name for source in anchors if source.kind != DENSITIES]
    message = f"the level of the density rests on the Cd, area and mass given for {', '.join(names)}"
    return [Diagnostic("density_level_from_drag", message, sources=names)] if names else []
