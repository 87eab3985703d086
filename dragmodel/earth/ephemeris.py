"""A satellite's states at many times."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.frames import from_gcrf, geodetic_height, to_gcrf
from dragmodel.earth.interpolation import find_gaps, interpolate
from dragmodel.earth.spacecraft_data import PlannedBurn, SpacecraftData
from dragmodel.earth.state import State, checked_motion, checked_positions, read_only
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError, RangeError
from dragmodel.units import Floats, Numeric, as_array

OVERLAP_TOLERANCE = 10.0
"""Ephemerides that differ by more metres than this where they overlap are joined with a note."""
PARTIAL_COVARIANCE = Diagnostic("partial_covariance", "the covariance is not given at every state and was left out")


class Source(NamedTuple):
    """A file that states were read from."""

    name: str
    sha256: str


@dataclass(frozen=True, init=False, eq=False)
class Ephemeris:
    """A satellite's states, or only its positions, at many times.

    They are held in the GCRF, whatever frame they were given in, and in the order that they were given in. An index
    gives a `State`; a slice or a mask gives a shorter `Ephemeris`.

    Parameters
    ----------
    time : array_like of times, shape (n,)
        ISO strings, `datetime`, `datetime64`, an astropy `Time` or an `Epoch`. With no zone they are UTC.
    r : array_like, shape (n, 3)
        Positions, m.
    v : array_like, shape (n, 3), optional
        Velocities, m/s.
    frame : {"GCRF", "ITRF", "TEME", "EME2000", "TOD", "MOD"}
        The frame of `r` and `v`.
    name, object_id : str
        The satellite's name and its international designator.
    covariance : array_like, shape (n, 6, 6), optional
        Of position and velocity, always in the GCRF, in m and m/s.
    spacecraft : SpacecraftData, optional
        What a file or a run states of `mass_kg`, `drag_area_m2`, `cd`, `radiation_area_m2` and `cr`. That of a run
        also records the atmosphere in which Cd holds, and its uncertainty.
    breaks : iterable of times
        Where a new segment starts, as after a manoeuvre. Nothing is interpolated across a break.
    sources : iterable of (str, str)
        The name and SHA-256 of each file that the states were read from.
    assumptions : iterable of Diagnostic
        What the states rest on, and what was left out of them.
    planned_burns : iterable of PlannedBurn
        The manoeuvres of an OPM or of a run, past and pending. `start_from` turns them into forces.
    norad_id : int, optional
        The catalogue number, for an element set that is fitted to the states.

    Attributes
    ----------
    epoch : Epoch
        The times.
    r, v : ndarray, shape (n, 3)
        In the GCRF, in m and m/s. `v` is None if there are only positions.
    name, object_id, covariance, spacecraft, breaks, sources, assumptions, planned_burns, norad_id
        As given.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6878e3, inclination_deg=97.4)
    >>> orbit = dm.propagate(state, 600, dm.Gravity(0), step=60).ephemeris
    >>> len(orbit), round(orbit.at("2024-03-01T00:04:30").semi_major_axis / 1e3)
    (11, 6878)
    """

    epoch: Epoch
    r: Floats
    v: Floats | None
    name: str
    object_id: str
    covariance: Floats | None
    spacecraft: SpacecraftData
    breaks: tuple[Epoch, ...]
    sources: tuple[Source, ...]
    assumptions: tuple[Diagnostic, ...]
    planned_burns: tuple[PlannedBurn, ...]
    norad_id: int | None

    def __init__(
        self,
        time: TimeLike,
        r: Numeric,
        v: Numeric | None = None,
        frame: str = "GCRF",
        *,
        name: str = "",
        object_id: str = "",
        covariance: Numeric | None = None,
        spacecraft: SpacecraftData | None = None,
        breaks: Iterable[TimeLike] = (),
        sources: Iterable[Source] = (),
        assumptions: Iterable[Diagnostic] = (),
        planned_burns: Iterable[PlannedBurn] = (),
        norad_id: int | None = None,
    ) -> None:
        epoch = Epoch.of(time)
        if len(epoch.shape) != 1:
            raise InputError(f"an Ephemeris needs a list of times, but their shape is {epoch.shape}")
        position, velocity = (checked_positions(r), None) if v is None else checked_motion(r, v)
        matrices = None if covariance is None else as_array(covariance, "", "covariance")
        for label, array, shape in (("r", position, (3,)), ("v", velocity, (3,)), ("covariance", matrices, (6, 6))):
            if array is not None and array.shape != (len(epoch), *shape):
                raise InputError(f"{label} must have the shape {(len(epoch), *shape)}, not {array.shape}")
        if frame != "GCRF":
            position, turned = to_gcrf(frame, epoch, position, position if velocity is None else velocity)
            velocity = None if velocity is None else turned
        vars(self).update(
            epoch=epoch,
            r=read_only(position),
            v=None if velocity is None else read_only(velocity),
            name=name,
            object_id=object_id,
            covariance=None if matrices is None else read_only(matrices),
            spacecraft=spacecraft or SpacecraftData(),
            breaks=tuple(map(Epoch.single, breaks)),
            sources=tuple(sources),
            assumptions=tuple(assumptions),
            planned_burns=tuple(planned_burns),
            norad_id=norad_id,
        )

    def replace(self, **changes: Any) -> Ephemeris:
        """Make a copy with other values.

        Parameters
        ----------
        **changes
            New values, by the names of the attributes. `r` and `v` are in the GCRF.

        Returns
        -------
        Ephemeris
            The copy.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)} | changes
        return Ephemeris(values.pop("epoch"), **values)

    @property
    def time(self) -> Any:
        """The epochs as an astropy `Time`."""
        return self.epoch.to_astropy()

    @property
    def alt_km(self) -> Floats:
        """The geodetic heights, km."""
        return geodetic_height(self.epoch, self.r) / 1e3

    @property
    def gaps(self) -> list[tuple[Epoch, Epoch]]:
        """The last time before and the first time after each stretch of missing states."""
        epoch = Epoch(np.sort(self.epoch.tai_ns))
        return [(epoch[i], epoch[i + 1]) for i in np.flatnonzero(find_gaps(epoch[1:] - epoch[:-1]))]

    def in_frame(self, frame: str) -> tuple[Floats, Floats | None]:
        """Turn the states into another frame.

        Parameters
        ----------
        frame : {"GCRF", "ITRF", "TEME", "EME2000", "TOD", "MOD"}
            The frame wanted.

        Returns
        -------
        r, v : ndarray, shape (n, 3)
            In m and m/s. `v` is None if there are only positions.
        """
        r, v = from_gcrf(frame, self.epoch, self.r, self.r if self.v is None else self.v)
        return r, None if self.v is None else v

    def between(self, start: TimeLike | None = None, end: TimeLike | None = None) -> Ephemeris:
        """Select the states in a span of time.

        Parameters
        ----------
        start, end : time, optional
            The ends of the span, both included. By default it is open.

        Returns
        -------
        Ephemeris
            The states in the span, which may be none.
        """
        keep = np.ones(len(self), dtype=bool)
        if start is not None:
            keep &= self.epoch.tai_ns >= Epoch.single(start, "start").tai_ns
        if end is not None:
            keep &= self.epoch.tai_ns <= Epoch.single(end, "end").tai_ns
        return self[keep]

    def at(self, time: TimeLike) -> Any:
        """Interpolate: by Hermite's polynomial on 4 states, or by Lagrange's on 10 positions.

        The polynomial passes through the data, noise and all. `starting_state` fits noisy fixes instead.

        Parameters
        ----------
        time : time, or array_like of times
            Neither beyond the ends nor inside a gap.

        Returns
        -------
        State or Ephemeris
            A `State` for one time.
        """
        wanted = Epoch.of(time)
        flat = Epoch(wanted.tai_ns.ravel())
        r, v = interpolate(self.epoch, self.r, self.v, self.breaks, flat)
        return self.replace(epoch=flat, r=r, v=v, covariance=None) if wanted.shape else State(wanted, r[0], v[0])

    def with_velocities(self) -> Ephemeris:
        """Itself if it has velocities; otherwise with those of the polynomials through its positions."""
        return self if self.v is not None else self.replace(v=self.at(self.epoch).v)

    def joined(self, *others: Ephemeris) -> Ephemeris:
        """Join ephemerides into one arc, in order of time.

        Gaps stay gaps. An overlap changes hands at its middle, since an orbit solution is worst at its ends.

        Parameters
        ----------
        *others : Ephemeris
            More states of the same satellite.

        Returns
        -------
        Ephemeris
            With velocities and covariances if every part has them.
        """
        parts = [part[np.argsort(part.epoch.tai_ns, kind="stable")] for part in (self, *others) if len(part)]
        parts.sort(key=lambda part: (part.epoch.tai_ns[0], -part.epoch.tai_ns[-1]))
        pieces, notes = parts[:1] or [self], []
        for part in parts[1:]:
            notes += _disagreement(pieces[-1], part)
            pieces[-1:] = _shared_out(pieces[-1], part)
        whole = concatenated(pieces)
        notes += partial_notes(parts)
        return whole.replace(assumptions=dict.fromkeys((*whole.assumptions, *notes)))

    def __len__(self) -> int:
        return len(self.r)

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> State: ...
    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> Ephemeris: ...
    def __getitem__(self, index: Any) -> State | Ephemeris:
        epoch = self.epoch[index]
        if not epoch.shape:
            return self.at(epoch) if self.v is None else State(epoch, self.r[index], self.v[index])
        v, covariance = (None if array is None else array[index] for array in (self.v, self.covariance))
        return self.replace(epoch=epoch, r=self.r[index], v=v, covariance=covariance)

    def __iter__(self) -> Iterator[State]:
        whole = self.with_velocities()
        return (whole[i] for i in range(len(whole)))

    def __repr__(self) -> str:
        span = f", {self.epoch[0].iso(3)} to {self.epoch[-1].iso(3)} UTC" if len(self) else ""
        name = f"{self.name!r}, " if self.name else ""
        return f"Ephemeris({name}{len(self)} {'positions' if self.v is None else 'states'}{span})"


class StatedState(State):
    """The one state of a file, which remembers what else the file says of the spacecraft, covariance and burns."""

    file: Ephemeris

    def __init__(self, file: Ephemeris) -> None:
        vars(self).update(vars(file[0]), file=file)


def concatenated(parts: list[Ephemeris]) -> Ephemeris:
    """All the states of all the parts, in order of time, under the name of the first that has one."""
    times = np.concatenate([part.epoch.tai_ns for part in parts])
    order = np.argsort(times, kind="stable")
    values: dict[str, Any] = {}
    for field in ("r", "v", "covariance"):
        arrays = [getattr(part, field) for part in parts]
        values[field] = None if any(array is None for array in arrays) else np.concatenate(arrays)[order]
    for field in ("breaks", "sources", "assumptions", "planned_burns"):
        values[field] = dict.fromkeys(item for part in parts for item in getattr(part, field))
    for field, blank in (("name", ""), ("object_id", ""), ("norad_id", None), ("spacecraft", SpacecraftData())):
        values[field] = next((getattr(part, field) for part in parts if getattr(part, field) != blank), blank)
    if results := [part for part in parts if part.spacecraft.provenance is not None and len(part)]:
        # Each run's result lists all the manoeuvres, and the last one has the current mass.
        latest = max(reversed(results), key=lambda part: part.epoch.tai_ns.max())
        values |= {"spacecraft": latest.spacecraft, "planned_burns": latest.planned_burns}
    return Ephemeris(Epoch(times[order]), **values)


def find_latest_epoch(ephemeris: Ephemeris) -> Epoch:
    """Return the latest time of an ephemeris, whose states may be in any order."""
    return ephemeris.epoch[int(ephemeris.epoch.tai_ns.argmax())]


def partial_notes(parts: list[Ephemeris]) -> list[Diagnostic]:
    """What is lost by putting the parts together."""
    has_covariance = {part.covariance is not None for part in parts}
    return [PARTIAL_COVARIANCE] if len(has_covariance) > 1 else []


def _shared_out(earlier: Ephemeris, later: Ephemeris) -> list[Ephemeris]:
    """The two without their overlap, where each also fills the gaps of the other. The last piece ends last."""
    start, end = later.epoch.tai_ns[0], earlier.epoch.tai_ns[-1]
    if start > end:
        return [earlier, later]
    contained = later.epoch.tai_ns[-1] <= end
    middle = end if contained else start + (end - start) // 2
    head = earlier[(earlier.epoch.tai_ns <= middle) | _in_gap(earlier.epoch, later.epoch)]
    tail = later[(later.epoch.tai_ns > middle) | _in_gap(later.epoch, earlier.epoch)]
    return [concatenated([head, tail])] if contained else [head, tail]


def _in_gap(times: Epoch, arc: Epoch) -> NDArray[np.bool_]:
    is_gap = np.concatenate([[False], find_gaps(arc[1:] - arc[:-1]), [False]])
    return is_gap[np.searchsorted(arc.tai_ns, times.tai_ns)] & ~np.isin(times.tai_ns, arc.tai_ns)


def _disagreement(earlier: Ephemeris, later: Ephemeris) -> list[Diagnostic]:
    _, here, there = np.intersect1d(earlier.epoch.tai_ns, later.epoch.tai_ns, return_indices=True)
    distance = np.linalg.norm(earlier.r[here] - later.r[there], axis=1).max(initial=0.0)
    if not len(here) and len(overlap := later.between(end=earlier.epoch[-1])):
        with contextlib.suppress(RangeError):
            distance = np.linalg.norm(earlier.at(overlap.epoch).r - overlap.r, axis=1).max()
    if distance <= OVERLAP_TOLERANCE:
        return []
    start = later.epoch[0].iso(0)
    message = f"the ephemerides that overlap from {start} differ there by up to {distance:,.0f} m"
    return [Diagnostic("overlap_mismatch", message, start_utc=start, distance_m=float(distance))]
