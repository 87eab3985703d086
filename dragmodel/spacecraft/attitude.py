"""Which way a body faces."""

import numpy as np

from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError, RangeError
from dragmodel.numerics.configured import Configured
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft.attitude_file import UNIT_TOLERANCE, read_quaternions
from dragmodel.spacecraft.attitude_kernel import orbital_axes, tabulated_axes
from dragmodel.textio.text import read_text
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import Floats, Numeric, as_array, as_choice

LAWS = ("nadir", "velocity", "inertial", "tumbling")
_TIME_SLACK = 1e-3


class Attitude(Configured):
    """Which way a body faces. Wherever an attitude is taken, the name of its law will do.

    A quaternion is (w, x, y, z), with the scalar first, and turns a vector from the body's axes into the GCRF.

    Parameters
    ----------
    law : {"nadir", "velocity", "inertial", "tumbling"}
        With "nadir", z points to the Earth's centre and y against the orbit's normal, so x is nearly forward. With
        "velocity", x is along the velocity in the GCRF and y against the orbit's normal, so z is nearly down. With
        "inertial", the axes are the GCRF's. With "tumbling", the force is the mean over all orientations.

    Attributes
    ----------
    sources : tuple
        The name and SHA-256 of any file that it was read from.

    Examples
    --------
    >>> dm.Box(mass_kg=100, size_m=(2, 1, 1), attitude="velocity").attitude
    Attitude('velocity')
    """

    def __init__(self, law: str) -> None:
        self.law = as_choice(law, LAWS, "attitude")
        self._quaternions = np.array([[1.0, 0.0, 0.0, 0.0]])
        self._tai = np.zeros(1)
        self.sources: tuple[tuple[str, str], ...] = ()
        self._notes: tuple[Diagnostic, ...] = ()

    @classmethod
    def of(cls, attitude: Attitude | str) -> Attitude:
        """An attitude, from either form in which bodies take one.

        Parameters
        ----------
        attitude : Attitude or str
            An attitude, which is returned as it is, or the name of a law.
        """
        return attitude if isinstance(attitude, Attitude) else cls(attitude)

    @classmethod
    def inertial(cls, quaternion: Numeric) -> Attitude:
        """An attitude that is fixed in the GCRF.

        Parameters
        ----------
        quaternion : array_like, shape (4,)
            It must have unit length, to within 1%.
        """
        return cls("inertial")._replaced(_quaternions=_unit_quaternions(quaternion, (4,), "quaternion")[None])

    @classmethod
    def table(cls, times: TimeLike, quaternions: Numeric) -> Attitude:
        """An attitude that turns evenly, by the shortest way, from each quaternion to the next.

        Parameters
        ----------
        times : array of times
            At least two, in increasing order. A time outside them is an error.
        quaternions : array_like, shape (n, 4)
            One for each time.
        """
        tai = Epoch.of(times).tai
        if np.ndim(tai) != 1 or len(tai) < 2:
            raise InputError(f"an attitude table needs a list of at least 2 times, but their shape is {np.shape(tai)}")
        for row in np.flatnonzero(np.diff(tai) <= 0)[:1]:
            raise InputError(f"an attitude table's times must increase, but times[{row + 1}] does not")
        checked = _unit_quaternions(quaternions, (len(tai), 4), "quaternions")
        return cls("inertial")._replaced(law="table", _quaternions=checked, _tai=tai)

    @classmethod
    def from_file(cls, path: FilePath, *, time_scale: str | None = None, date_order: str | None = None) -> Attitude:
        """A `table` of quaternions from a CSV file.

        Parameters
        ----------
        path : str or path
            The file, with the columns time, qw, qx, qy and qz in any order.
        time_scale : str, optional
            The scale of its times, such as "GPS", if the file does not say. The default is UTC.
        date_order : str, optional
            How to read a date such as 01/02/2024: "DMY" or "MDY".
        """
        text = read_text(path)
        times, quaternions, notes = read_quaternions(text, time_scale, date_order)
        return cls.table(times, quaternions)._replaced(sources=((text.name, text.sha256),), _notes=notes)

    def routine(self) -> Bound:
        """The compiled routine from a force's inputs to the body's axes. A tumbling body has none."""
        if self.law in ("nadir", "velocity"):
            return orbital_axes.bind(nadir=self.law == "nadir")
        return tabulated_axes.bind(times=self._tai, count=max(len(self._tai) - 1, 1), table=self._arcs())

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        """The times in a span at which the rate of turn jumps, as it does at each row of a table.

        Parameters
        ----------
        first_tai, last_tai : float
            The span, in the seconds of `Epoch.tai`. The result is in those too.
        """
        inner = self._tai[1:-1]
        return inner[np.searchsorted(inner, first_tai) : np.searchsorted(inner, last_tai, "right")]

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        """What was assumed in reading a table. A span that the table does not cover is an error.

        Parameters
        ----------
        first_tai, last_tai : float
            The span, in the seconds of `Epoch.tai`.
        """
        for tai in (first_tai, last_tai) if self.law == "table" else ():
            if not self._tai[0] - _TIME_SLACK <= tai <= self._tai[-1] + _TIME_SLACK:
                raise RangeError(f"{_iso(tai)} is outside the attitude table, which covers {self._span()}")
        return list(self._notes)

    def _arcs(self) -> Floats:
        """For each interval: the first quaternion, the unit tangent towards the second, and the rate along it."""
        if self.law != "table":
            return np.append(self._quaternions, np.zeros(5))
        first, second = self._quaternions[:-1], self._quaternions[1:]
        cosine = np.sum(first * second, axis=1, keepdims=True)
        across = (second - cosine * first) * np.where(cosine < 0, -1.0, 1.0)  # q and -q are one attitude
        sine = np.linalg.norm(across, axis=1, keepdims=True)
        rate = np.arctan2(sine, np.abs(cosine)) / np.diff(self._tai)[:, None]
        return np.hstack([first, across / np.where(sine > 0, sine, 1.0), rate])

    def _span(self) -> str:
        return f"{_iso(self._tai[0])} to {_iso(self._tai[-1])}"

    def __repr__(self) -> str:
        if self.law == "table":
            return f"Attitude.table({len(self._tai)} rows, {self._span()})"
        if self.law == "inertial":
            return f"Attitude.inertial([{', '.join(f'{part:g}' for part in self._quaternions[0])}])"
        return f"Attitude({self.law!r})"


def _iso(tai: float) -> str:
    return str(Epoch(np.array(round(tai * 1e9))).iso(3))


def _unit_quaternions(value: Numeric, shape: tuple[int, ...], name: str) -> Floats:
    quaternions = as_array(value, "", name, -2.0, 2.0)
    if quaternions.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, as (w, x, y, z), not {quaternions.shape}")
    lengths = np.linalg.norm(quaternions, axis=-1, keepdims=True)
    for row in np.flatnonzero(np.abs(lengths - 1) > UNIT_TOLERANCE)[:1]:
        entry = f"{name}[{row}]" if len(shape) > 1 else name
        raise RangeError(f"{entry} has the length {lengths.flat[row]:.6g}, but it must be 1 to within {UNIT_TOLERANCE}")
    return quaternions / lengths
