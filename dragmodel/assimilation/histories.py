"""Observations from one object's element sets: the fall of its semi-major axis, over the model's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dragmodel.assimilation.mean_orbits import MeanOrbits
from dragmodel.assimilation.observations import (
    ELEMENT_SETS,
    QUICK_DRIFT,
    SLOW_DRIFT,
    Observations,
    Positions,
    UnusableSourceError,
    require_plausible,
    sums,
)
from dragmodel.atmosphere import Atmosphere
from dragmodel.decay import screening
from dragmodel.drag import Drag
from dragmodel.earth.calendar import utc_date
from dragmodel.errors import Diagnostic
from dragmodel.formats import ElementSet
from dragmodel.spacecraft import Body
from dragmodel.units import DAY, Floats

ROUGHNESS = 0.05
LAG_DAYS = 0.12
"""Each set is fitted to some days of tracking with one drag, so its size is off by about so many days' decay."""
_LEAST_SETS = 3
_LEAST_SPACING_DAYS = 0.2
_SHORTEST_DAYS, _LONGEST_DAYS, _WIDEST_GAP_DAYS = 0.9, 25.0, 400.0
_FALL_OVER_NOISE = 10.0
"""Intervals are joined until the orbit falls by so many times a set's noise, as far as their lengths allow."""
_NOISIEST = 0.7
_NEIGHBOURLY_DAYS, _USUAL_NOISE = 3.0, 10.0
"""Only sets this close show their own noise. Without any, it is taken to be at most so many metres."""
_PERIGEES_KM = (160.0, 1000.0)
_MOST_ECCENTRICITY = 0.25
_DEEPEST_FALL = 25e3
"""In an interval with more, the height is too far from a straight line."""
_BALLISTIC_RANGE = (2e-4, 20.0)
"""m^2/kg: from a ball of uranium to a sheet of foil."""
_DAYS_FOR_EACH_MANOEUVRE = 90.0
"""An object that manoeuvres more often is left out whole, since it may have made others that are too small to see."""
_MOST_PIECES = 12
_LOCAL_INTERVALS = 15

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class History:
    """The sets of one object in order of time, with its body if that is known."""

    name: str
    sets: Sequence[ElementSet]
    body: Body | None = None


def may_show_decay(source: History) -> bool:
    """Test cheaply whether a history has enough element sets, and a perigee that is low enough, to be used."""
    return len(source.sets) >= _LEAST_SETS and source.sets[-1].perigee_km < _PERIGEES_KM[1]


def observe_history(source: History, atmosphere: Atmosphere) -> Observations:
    sets = _sound(source.sets)
    orbits = MeanOrbits(sets)
    days, fall = orbits.utc / DAY, -np.diff(orbits.size)
    in_reach = (_PERIGEES_KM[0] < orbits.perigee_km) & (orbits.perigee_km < _PERIGEES_KM[1])
    in_reach &= np.abs(orbits.eccentricity) < _MOST_ECCENTRICITY
    usable = in_reach[1:] & in_reach[:-1] & (np.diff(days) < _WIDEST_GAP_DAYS) & (fall < _DEEPEST_FALL)
    if not usable.any():
        raise UnusableSourceError(
            f"it shows no decay that can be used: that takes a perigee of {_PERIGEES_KM[0]:g} to {_PERIGEES_KM[1]:g} "
            f"km, an eccentricity under {_MOST_ECCENTRICITY:g}, and sets less than a year apart"
        )
    pieces, alt_km = orbits.modelled_decay(atmosphere)
    modelled = sums(pieces.owner, pieces.weight)
    if not np.isfinite(modelled).all():
        raise UnusableSourceError("the model has no finite density along its orbit")

    expected = _local_ratio(fall, modelled) * modelled
    free, notes = _in_free_fall(source.name, days, fall, modelled, expected, usable, atmosphere)
    noise = np.sqrt(2) * _noise_of_a_set(days, fall - expected, modelled, free)
    runs = np.count_nonzero(np.diff(np.r_[False, free]) & free)
    if not fall[free].sum() > 3 * noise * np.sqrt(runs):
        raise UnusableSourceError("it shows no decay above the noise of its element sets")
    found = float(fall[free].sum() / modelled[free].sum())
    ballistic = found if source.body is None else _ballistic_of(source.body, sets[len(sets) // 2], atmosphere)
    if source.body is not None:
        require_plausible(found / ballistic, "its mass or its area may be wrong")
    elif not _BALLISTIC_RANGE[0] < found < _BALLISTIC_RANGE[1]:
        raise UnusableSourceError(f"its decay is not that of drag: it would take a Cd A / m of {found:.2g} m^2/kg")

    groups = _joined(days, found * modelled / (_FALL_OVER_NOISE * noise / np.sqrt(2)), free)
    owner, heights = groups[free], sums(pieces.owner, pieces.weight * alt_km)
    firsts, lasts = np.flatnonzero(np.diff(owner, prepend=-1)), np.flatnonzero(np.diff(owner, append=-1))
    start, end = orbits.utc[:-1][free][firsts], orbits.utc[1:][free][lasts]
    observed, predicted, height = (sums(owner, values[free]) for values in (fall, modelled, heights))
    pieces = pieces.regrouped(groups)
    part = (pieces.utc - start[pieces.owner]) / (end - start)[pieces.owner] * _MOST_PIECES
    observations = Observations(
        name=source.name,
        kind=ELEMENT_SETS,
        start=start,
        end=end,
        ratio=observed / (ballistic * predicted),
        noise=noise / (ballistic * predicted),
        roughness=np.hypot(ROUGHNESS, LAG_DAYS * DAY / (end - start)),
        alt_km=height / predicted,
        pieces=pieces.merged(pieces.owner * _MOST_PIECES + part.astype(int)),
        ballistic=ballistic if source.body is None else None,
        notes=notes,
        assumptions=() if source.body is None else tuple(Drag(atmosphere, source.body).describe_assumed_cd()),
        drifts=(QUICK_DRIFT, SLOW_DRIFT) if source.body is None else (QUICK_DRIFT,),
    )
    clear = noise < _NOISIEST * found * predicted
    if np.count_nonzero(clear) < (2 if source.body is None else 1):
        raise UnusableSourceError("its element sets show too little decay to tell one time from another")
    return observations.chosen(clear)


def _sound(history: Sequence[ElementSet]) -> list[ElementSet]:
    """Without near repeats, and without those that stand apart from their neighbours."""
    days, kept = screening.days_of(history).tolist(), [0]
    for k, day in enumerate(days):
        if day - days[kept[-1]] >= _LEAST_SPACING_DAYS:
            kept.append(k)
    spaced = [history[k] for k in kept]
    sets = [elements for elements, sound in zip(spaced, screening.sound_sets(spaced), strict=True) if sound]
    if len(sets) < _LEAST_SETS:
        raise UnusableSourceError(f"it has fewer than {_LEAST_SETS} sound element sets of different times")
    return sets


def _local_ratio(fall: Floats, modelled: Floats) -> Floats:
    """The observed over the modelled decay around each interval, which follows the model's slow errors."""
    threes = (np.convolve(values, np.ones(3))[1:-1] for values in (fall, modelled))
    around = sliding_window_view(np.pad(np.divide(*threes), _LOCAL_INTERVALS // 2, "reflect"), _LOCAL_INTERVALS)
    return np.asarray(np.maximum(np.median(around, axis=1), 0.0))


def _in_free_fall(
    name: str, days: Floats, fall: Floats, modelled: Floats, expected: Floats, usable: Mask, atmosphere: Atmosphere
) -> tuple[Mask, tuple[Diagnostic, ...]]:
    """The intervals with no manoeuvre, thrust or bad set, and a note on any others."""
    stormy = screening.in_storms(days, atmosphere.weather)
    held = screening.under_thrust(days, fall, modelled, stormy)
    jumped = screening.jumps(days, fall, expected, stormy) & ~held
    # A run of jumps that leaves the orbit where it would have been is a bad set, not a manoeuvre.
    excess, runs = fall - expected, np.flatnonzero(np.diff(np.r_[False, jumped, False])).reshape(-1, 2)
    burns = [
        first
        for first, end in runs
        if abs(excess[first:end].sum()) > np.abs(excess[first:end]).max() / 2 and first > 0 and end < len(fall)
    ]
    events = burns + [int(np.argmax(np.diff(held)))] * bool(held.any())
    free = usable & ~screening.around(days, jumped | held)
    if not events and free.any():
        return free, ()
    if not events:
        raise UnusableSourceError("it manoeuvres, or its element sets disagree with each other")
    first_date = utc_date(days[min(events)] * DAY)
    what = f"manoeuvres {len(events)} time(s), first near {first_date}"
    if len(events) * _DAYS_FOR_EACH_MANOEUVRE > np.diff(days)[free].sum():
        raise UnusableSourceError(f"it {what}; a stretch between its manoeuvres could be used")
    message = f"{name} {what}, and those days are left out"
    return free, (Diagnostic("source_manoeuvres", message, source=name, count=len(events), first_date=first_date),)


def _noise_of_a_set(days: Floats, residuals: Floats, modelled: Floats, free: Mask) -> float:
    """In metres, from the intervals with the least drag, where the model's errors hide it least."""
    close = free & (np.diff(days) < _NEIGHBOURLY_DAYS)
    chosen = close if close.sum() >= min(5, int(free.sum())) else free
    if np.count_nonzero(chosen) >= 20:
        chosen = chosen & (modelled <= np.median(modelled[chosen]))
    noise = screening.noise_of(residuals[chosen])
    return noise if close[chosen].all() else min(noise, _USUAL_NOISE)


def _joined(days: Floats, progress: Floats, free: Mask) -> Positions:
    """For each interval, the observation that it goes into, or -1. One ends when its `progress` adds up to 1."""
    groups, group, length, done = np.full(len(free), -1), -1, 0.0, 0.0
    for k, (span, step, is_free) in enumerate(
        zip(np.diff(days).tolist(), progress.tolist(), free.tolist(), strict=True)
    ):
        if not is_free:
            length = 0.0
            continue
        if not length or length >= _LONGEST_DAYS or (length >= _SHORTEST_DAYS and done >= 1.0):
            group, length, done = group + 1, 0.0, 0.0
        groups[k], length, done = group, length + span, done + step
    return groups


def _ballistic_of(body: Body, elements: ElementSet, atmosphere: Atmosphere) -> float:
    """Cd A / m, with a physical body's Cd averaged over a revolution."""
    path = elements.ephemeris(elements.epoch + np.arange(24) * DAY / elements.mean_motion_rev_day / 24)
    assert path.v is not None
    return float(np.mean(Drag(atmosphere, body).coefficient(path.epoch, path.r, path.v))) * body.area_m2 / body.mass_kg
