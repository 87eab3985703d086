"""The first guess that a user gives a fit: a state, an ephemeris, element sets, or the file of any of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError, warn_of
from dragmodel.estimation.results.label import names_of
from dragmodel.formats import ElementSet
from dragmodel.inputs.resolve import resolve_input
from dragmodel.units import DAY, Floats

_FARTHEST_DAYS = 7.0
"""A low orbit that is carried further than this may be a revolution out."""


@dataclass(frozen=True, eq=False)
class FirstGuess:
    state: State
    """As near the arc's start as the guess comes."""
    states_at: Callable[[Epoch], Floats] | None
    """States (n, 6) at any times, if the guess is more than one state; NaN at those that it does not cover."""
    notes: list[Diagnostic]
    names: dict[str, Any] = field(default_factory=dict)
    """Of the satellite."""


def first_guess(initial: object, ends: Epoch) -> FirstGuess:
    """For an arc with these two `ends`. A `Fit` serves by its ephemeris."""
    source = resolve_input(initial, name="initial, the first guess,")
    if source.is_from_files:
        warn_of(source.diagnostics)
    if (ephemeris := source.ephemeris) is not None:
        if not len(ephemeris):
            raise InputError("initial, the first guess, holds no states")
        if len(ephemeris) == 1 and ephemeris.v is not None:
            return FirstGuess(ephemeris[0], None, [], names_of(ephemeris))
        return replace(_from_ephemeris(ephemeris, ends), names=names_of(ephemeris))
    sets = source.get_element_sets()
    nearest = min((one.epoch for one in sets), key=lambda epoch: _days_outside(epoch, ends))
    notes = _coverage(_days_outside(nearest, ends), f"the nearest element set is of {nearest.iso(0)}", ends)
    r, v = nearest_sgp4_states(sets, ends[:1]).reshape(2, 3)
    return FirstGuess(State(ends[0], r, v), partial(nearest_sgp4_states, sets), notes, names_of(sets[-1]))


def nearest_sgp4_states(sets: Sequence[ElementSet], epoch: Epoch) -> Floats:
    """(n, 6) in the GCRF, each from the element set that is nearest in time."""
    seconds = np.array([one.epoch - epoch[0] for one in sets])
    nearest, states = np.abs((epoch - epoch[0])[:, None] - seconds).argmin(axis=1), np.empty((len(epoch), 6))
    for k in np.unique(nearest):
        own = sets[k].ephemeris(epoch[nearest == k])
        states[nearest == k] = np.hstack([own.r, np.asarray(own.v)])
    return states


def _from_ephemeris(ephemeris: Ephemeris, ends: Epoch) -> FirstGuess:
    ephemeris = ephemeris[np.argsort(ephemeris.epoch.tai_ns, kind="stable")]
    first, last = ephemeris.epoch[0], ephemeris.epoch[-1]
    has_gap = any(after - ends[0] > 0 and before - ends[1] < 0 for before, after in ephemeris.gaps)
    if first - ends[0] <= 0 <= last - ends[1] and not has_gap:
        return FirstGuess(ephemeris.at(ends[0]), partial(_interpolated, ephemeris), [])
    state = ephemeris[int(np.abs(ephemeris.epoch - ends[0]).argmin())]
    extent = f"it runs from {first.iso(0)} to {last.iso(0)}{', with gaps' if has_gap else ''}"
    is_in_part = len(ephemeris) > 1 and first < ends[1] and ends[0] < last
    days = 0.0 if is_in_part else abs(float(state.epoch - ends[0])) / DAY
    states_at = partial(_interpolated, ephemeris) if is_in_part else None
    return FirstGuess(state, states_at, _coverage(days, extent, ends, always=True))


def _interpolated(ephemeris: Ephemeris, epoch: Epoch) -> Floats:
    covered, states = (ephemeris.epoch[0] <= epoch) & (epoch <= ephemeris.epoch[-1]), np.full((len(epoch), 6), np.nan)
    for before, after in ephemeris.gaps:
        covered &= (epoch <= before) | (after <= epoch)
    if covered.any():
        own = ephemeris.at(epoch[covered])
        states[covered] = np.hstack([own.r, own.v])
    return states


def _days_outside(epoch: Epoch, ends: Epoch) -> float:
    return max(float(ends[0] - epoch), float(epoch - ends[1]), 0.0) / DAY


def _coverage(days: float, extent: str, ends: Epoch, always: bool = False) -> list[Diagnostic]:
    """A note on a guess that must be carried for so many days to reach the data; an error if that is too far."""
    note = f"the first guess does not cover the data ({' to '.join(ends.iso(0))} UTC): {extent}"
    if days > _FARTHEST_DAYS:
        raise InputError(f"{note}; give one within {_FARTHEST_DAYS:g} days of their start")
    return [Diagnostic("first_guess_outside_arc", note, days=days)] if always or days > 1 else []
