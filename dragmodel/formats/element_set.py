"""SGP4 mean elements, as in a TLE or an OMM."""

import math
from dataclasses import dataclass, replace

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError, RangeError, warn_of
from dragmodel.formats.element_writer import tle_lines, tle_number, write_element_set
from dragmodel.formats.tle import draft
from dragmodel.textio.unpacking import FilePath
from dragmodel.textio.writing import plain_text
from dragmodel.units import DAY, Floats, as_number

STALE_DAYS = 30.0
_DAYS_FROM_SGP4_ZERO = 18263
"""From 1949-12-31, where SGP4 counts from, to 2000-01-01."""
_MIN_TLE_BSTAR = 1e-10
"""A TLE's exponent has one digit, so its smallest BSTAR is 0.10000e-9."""
_RANGES = {
    "mean_motion_rev_day": ("1/d", 0.01, 19.0),
    "eccentricity": ("", 0.0, 0.9999),
    "inclination_deg": ("deg", 0.0, 180.0),
    "raan_deg": ("deg", -360.0, 360.0),
    "argp_deg": ("deg", -360.0, 360.0),
    "mean_anomaly_deg": ("deg", -360.0, 360.0),
    "bstar": ("", -1e3, 1e3),
    "mean_motion_dot": ("1/d2", -1e3, 1e3),
}


def sgp4_model(epoch: Epoch, *values: float, number: int = 0) -> Satrec:
    """From values in the order and the units of `ElementSet`, unchecked. The last may be left out."""
    motion, eccentricity, *angles, bstar, rate = (*values, 0.0)[: len(_RANGES)]
    inclination, node, perigee, anomaly = (math.radians(angle) for angle in angles)
    elements = (eccentricity, perigee, inclination, anomaly, motion * math.tau / 1440, node)
    model, day = Satrec(), float(epoch.utc) / DAY + _DAYS_FROM_SGP4_ZERO
    model.sgp4init(WGS72, "i", number, day, bstar, rate * math.tau / 1440**2, 0.0, *elements)
    return model


@dataclass(frozen=True)
class BadElementSet:
    """An entry of a catalogue that could not be read.

    Parameters
    ----------
    norad_id : int or None
        The catalogue number, if that much could be read.
    name : str
        The satellite's name, which may be empty.
    reason : str
        What is wrong, with the file and the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("cut.tle").write_text("1 99001U 24001A   24134.12500000  .00012000  00000+0  25000-3 0  9990\\n")
    >>> dm.read_catalogue("cut.tle")[0].reason
    'cut.tle, line 1: line 1 of an element set has no line 2; the file may be cut short'
    """

    norad_id: int | None
    name: str
    reason: str


@dataclass(frozen=True, repr=False)
class ElementSet:
    """Mean elements of the SGP4 theory. They are not osculating: `state` gives the state that they stand for.

    Parameters
    ----------
    epoch : time
        When the elements hold. With no zone it is UTC.
    mean_motion_rev_day : float
        Kozai's mean motion, in revolutions a day.
    eccentricity : float
        From 0 to 0.9999.
    inclination_deg, raan_deg, argp_deg, mean_anomaly_deg : float
        The inclination, the right ascension of the ascending node, the argument of perigee and the mean anomaly, in
        degrees, in TEME.
    bstar : float
        SGP4's drag term, per Earth radius.
    mean_motion_dot : float
        As a TLE prints it: half the rate of the mean motion, in revolutions per day squared. SGP4 ignores it.
    norad_id : int, optional
        The catalogue number.
    name, object_id : str
        The satellite's name and its international designator.

    Examples
    --------
    >>> elements = dm.ElementSet("2024-03-01", 15.2, 0.001, 97.4, 10, 20, 30, bstar=2e-4)
    >>> round(elements.perigee_km), round(elements.apogee_km)
    (496, 510)
    """

    epoch: Epoch
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    argp_deg: float
    mean_anomaly_deg: float
    bstar: float = 0.0
    mean_motion_dot: float = 0.0
    norad_id: int | None = None
    name: str = ""
    object_id: str = ""

    def __post_init__(self) -> None:
        values = vars(self)
        values["epoch"] = Epoch.single(self.epoch, "epoch")
        for name, (unit, low, high) in _RANGES.items():
            if type(values[name]) is not float or not low <= values[name] <= high:
                values[name] = as_number(values[name], unit, name, low, high)

    @classmethod
    def from_lines(cls, line1: str, line2: str, name: str = "") -> ElementSet:
        """Read the two lines of a TLE.

        Parameters
        ----------
        line1, line2 : str
            The lines. Their checksums are checked if they have any.
        name : str
            The satellite's name.

        Returns
        -------
        ElementSet
            The set that they spell.
        """
        if not all(isinstance(text, str) for text in (line1, line2, name)):
            raise InputError("the lines and the name of an element set must be strings")
        parsed = draft(line1, line2, plain_text(name), None, None)
        if parsed.fault:
            raise InputError(parsed.fault)
        day, nanoseconds = map(np.asarray, parsed.clock)
        return cls(Epoch.from_clock(day, nanoseconds), **parsed.fields)

    @property
    def label(self) -> str:
        """The name and the catalogue number, as far as they are known."""
        if self.norad_id is None:
            return self.name or self.object_id or "an unnamed object"
        return f"{self.name} ({self.norad_id})" if self.name else f"object {self.norad_id}"

    @property
    def semi_major_axis(self) -> float:
        """Brouwer's mean value, m."""
        model = self.satrec()
        return float(model.a * model.radiusearthkm * 1e3)

    @property
    def perigee_km(self) -> float:
        """The mean perigee above the equatorial radius."""
        model = self.satrec()
        return float(model.altp * model.radiusearthkm)

    @property
    def apogee_km(self) -> float:
        """The mean apogee above the equatorial radius."""
        model = self.satrec()
        return float(model.alta * model.radiusearthkm)

    def state(self, time: TimeLike | None = None) -> State:
        """Evaluate SGP4 at one time. A time past the point where its series for drag breaks down is refused.

        Parameters
        ----------
        time : time, optional
            By default it is the epoch. More than 30 days from it, there is a warning.

        Returns
        -------
        State
            The osculating state.
        """
        epoch = self.epoch if time is None else Epoch.single(time)
        r, v, _ = self._evaluated(np.atleast_1d(epoch - self.epoch) / DAY)
        return State(epoch, r[0], v[0], "TEME")

    def ephemeris(self, times: TimeLike) -> Ephemeris:
        """Evaluate SGP4 at many times, with the same checks as `state`.

        Parameters
        ----------
        times : array_like of times
            In any order.

        Returns
        -------
        Ephemeris
            The osculating states.
        """
        epoch = Epoch(Epoch.of(times).tai_ns.ravel())
        r, v, notes = self._evaluated((epoch - self.epoch) / DAY)
        return Ephemeris(
            epoch, r, v, "TEME", name=self.name, object_id=self.object_id, norad_id=self.norad_id, assumptions=notes
        )

    def __repr__(self) -> str:
        shape = f"{self.perigee_km:.0f} x {self.apogee_km:.0f} km, {self.inclination_deg:.2f} deg"
        return f"ElementSet({self.label}, {self.epoch.iso(3)} UTC, {shape}, bstar={self.bstar:.5g})"

    def satrec(self) -> Satrec:
        """Make a model of the sgp4 package with these elements. Unlike `state`, it refuses nothing.

        Returns
        -------
        sgp4.api.Satrec
            A new one at each call.
        """
        return self._model(0)

    def lines(self) -> tuple[str, str]:
        """Spell the set as a TLE. With no catalogue number it gets 99999.

        Returns
        -------
        tuple of str
            The two lines, with their checksums.
        """
        angles = {name: round(getattr(self, name), 4) % 360 for name in ("raan_deg", "argp_deg", "mean_anomaly_deg")}
        bstar = self.bstar if abs(self.bstar) >= _MIN_TLE_BSTAR else 0.0
        return tle_lines(self, replace(self, bstar=bstar, **angles)._model(tle_number(self)))

    def write(self, path: FilePath) -> None:
        """Write the set to a file.

        Parameters
        ----------
        path : str or path
            Its suffix picks the format: .tle, or an OMM as KVN (.omm), XML (.omm.xml) or JSON (.json).
        """
        write_element_set(path, self)

    def _model(self, number: int) -> Satrec:
        values = [getattr(self, name) for name in _RANGES]
        return sgp4_model(self.epoch, *values, number=number)

    def _evaluated(self, days: Floats) -> tuple[Floats, Floats, tuple[Diagnostic, ...]]:
        """TEME positions and velocities, `days` from the epoch, and what they assume."""
        model = self.satrec()
        reaches = [reach for reach in (days.min(initial=0.0), days.max(initial=0.0)) if reach]
        for reach in reaches:
            self._check_the_way(model, reach)
        codes, r, v = model.sgp4_array(np.full(days.shape, model.jdsatepoch), model.jdsatepochF + days)
        for i in np.flatnonzero((codes != 0) | ~np.isfinite(r + v).all(axis=1))[:1]:
            raise self._refusal(days[i], SGP4_ERRORS.get(codes[i], "it gives no finite state"))
        age = max(map(abs, reaches), default=0.0)
        message = f"the element set of {self.label} is used {age:.0f} days from its epoch, where SGP4 can be far off"
        stale = Diagnostic("stale_element_set", message, age_days=float(age))
        return r * 1e3, v * 1e3, warn_of([stale] if age > STALE_DAYS else [])

    def _check_the_way(self, model: Satrec, reach: float) -> None:
        """SGP4 scales the orbit by the square of a quartic in time. Past its root the orbit rises out of the ground
        again, with no error code; so the whole way from the epoch is checked, in steps too short to miss that."""
        farthest = 0.0
        for days in reach * 1.25 ** np.arange(-max(0, math.ceil(math.log(abs(reach) * 100, 1.25))), 1.0):
            code = model.sgp4_tsince(days * 1440)[0]
            change = abs(model.am - model.a)
            farthest = max(farthest, change)
            if code:
                raise self._refusal(reach, f"after {days:.3g} days, {SGP4_ERRORS[code]}")
            if not change < abs(model.a - 1) / 2:
                raise self._refusal(reach, f"within {abs(days):.3g} days its drag term changes the height by half")
            if model.method == "n" and (farthest - change) * model.radiusearthkm > 1:
                raise self._refusal(reach, f"within {abs(days):.3g} days its series for drag turns back")

    def _refusal(self, days: float, reason: str) -> RangeError:
        return RangeError(
            f"SGP4 has no valid state for {self.label} at {days:+.6g} days from its epoch, {self.epoch.iso(0)}: "
            f"{reason}. Use an element set nearer that time"
        )
