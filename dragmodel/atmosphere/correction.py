"""How the real thermosphere departed from a model through time."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dragmodel.atmosphere.correction_file import Stored, checksum, parse_stored, write_stored
from dragmodel.atmosphere.correction_kernel import GLOBAL_TERMS, TERM_COUNT, corrected, terms_of_density
from dragmodel.earth.time import Epoch, utc_date
from dragmodel.errors import Diagnostic
from dragmodel.numerics.routine import Bound
from dragmodel.textio import read_text
from dragmodel.units import DAY, Floats

DEGREE = 3
"""Of the splines in time."""
_MOST_NAMES = 3


class Departure(NamedTuple):
    """How far the real density lies from the uncorrected model's.

    Attributes
    ----------
    factor : float or ndarray
        The corrected density over the model's.
    sigma : float or ndarray
        One standard deviation of the logarithm of `factor`.
    """

    factor: Floats
    sigma: Floats


@dataclass(frozen=True)
class Contribution:
    """What one source gave to a correction.

    Attributes
    ----------
    name : str
        The satellite, or its file.
    kind : str
        "densities", "orbit" or "element sets".
    observations : int
        How many mean densities it gave.
    alt_km : float
        The height at which it met the air, km.
    scatter : float
        The typical relative difference between its mean densities and the corrected model's.
    share : float
        Its part in all that the sources determined, from 0 to 1.
    scale : float or None
        Its densities over the corrected model's. None if its ballistic coefficient was unknown.
    ballistic_m2_kg : float or None
        Cd A / m under the corrected model, m^2/kg, if it was unknown.
    """

    name: str
    kind: str
    observations: int
    alt_km: float
    scatter: float
    share: float
    scale: float | None
    ballistic_m2_kg: float | None


class Correction:
    """A smooth factor on one model's density, through time, height and place, with its uncertainty.

    `assimilate` estimates one, `read_correction` reads one, and `Atmosphere.with_correction` applies one. The factor
    is ``exp(sum(weight(time) * term(place)))``, and it fades to 1 within `fade_days` of the nearest data.

    Parameters
    ----------
    stored : Stored
        The numbers, as `assimilate` and `read_correction` prepare them. There is no need to make one yourself.

    Examples
    --------
    >>> air = dm.NRLMSISE00()
    >>> place = {"time": np.arange("2024-03-01", "2024-03-02", 300, "M8[s]"), "lat_deg": 0, "lon_deg": 0, "alt_km": 400}
    >>> correction = dm.assimilate(air, [place | {"rho": 1.3 * air.at(**place).rho}])
    >>> correction
    Correction(NRLMSISE-00, 2024-03-01 to 2024-03-01, 1 source)
    """

    _files: tuple[tuple[str, str], ...] = ()
    """The name and SHA-256 of the file that it was read from, if it was."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored

    @property
    def model(self) -> str:
        """The name of the atmosphere that it was estimated for, and the only one that takes it."""
        return self._stored.model

    @property
    def start(self) -> Epoch:
        """The time of the first data."""
        return Epoch.from_utc(self._stored.covered[0, 0])

    @property
    def end(self) -> Epoch:
        """The time of the last data."""
        return Epoch.from_utc(self._stored.covered[-1, 1])

    @property
    def fade_days(self) -> float:
        """The distance from the nearest data, in days, at which nothing is left of the correction."""
        return self._stored.fade_days

    @property
    def alt_km(self) -> float:
        """The height, in km, at which the sources say most."""
        return self._stored.alt_km

    @property
    def time(self) -> Epoch:
        """The times of `factor` and `sigma`. They are closest where the data are finest, and reach through the fade."""
        return Epoch.from_utc(self._stored.knots)

    @property
    def factor(self) -> Floats:
        """The corrected density over the model's, at each `time`: the mean over the globe at the height `alt_km`."""
        return self._global_mean(self.alt_km).factor

    @property
    def sigma(self) -> Floats:
        """One standard deviation of the logarithm of `factor`."""
        return self._global_mean(self.alt_km).sigma

    @property
    def sources(self) -> tuple[Contribution, ...]:
        """Each source that was used, with its `name`, `kind`, `alt_km`, `scatter`, `share` and `scale`."""
        return tuple(Contribution(**source) for source in self._stored.sources)

    @property
    def left_out(self) -> Mapping[str, str]:
        """The name of each source that was not used, with the reason."""
        return dict(self._stored.left_out)

    @property
    def assumptions(self) -> tuple[Diagnostic, ...]:
        """What the estimate rests on and what was noticed; the same text as the warning of `assimilate`."""
        return tuple(self._stored.assumptions)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the content, which a change of any number changes."""
        return checksum(self._stored)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save it as JSON, for `read_correction`. A failure leaves any earlier file whole.

        Parameters
        ----------
        path : str or path
            The file to write. "-" is standard output.
        """
        write_stored(path, self._stored)

    def __repr__(self) -> str:
        count = len(self._stored.sources)
        return f"Correction({self.model}, {self._dates}, {count} source{'s' * (count != 1)})"

    @property
    def _dates(self) -> str:
        return f"{utc_date(self._stored.covered[0, 0])} to {utc_date(self._stored.covered[-1, 1])}"

    def _applied_to(self, model: Bound) -> Bound:
        return corrected.bind(model=model, pieces=len(self._cubics), knots=self._stored.knots, cubics=self._cubics)

    @cached_property
    def _cubics(self) -> Floats:
        """By piece, term and power."""
        from scipy.interpolate import PPoly

        knots = clamped(self._stored.knots)
        curves = [PPoly.from_spline((knots, weights, DEGREE)).c for weights in self._stored.weights.T.copy()]
        return np.ascontiguousarray(np.transpose(curves, (2, 0, 1))[DEGREE:-DEGREE])

    def _departure(self, utc: Floats, terms: Floats) -> Departure:
        """At points whose terms are the rows of `terms`. The covariance runs straight from knot to knot."""
        knots = self._stored.knots
        utc = np.clip(utc, knots[0], knots[-1])
        piece = np.minimum(np.searchsorted(knots, utc, "right") - 1, len(knots) - 2)
        since = utc - knots[piece]
        weights = np.einsum("ntp,np->nt", self._cubics[piece], np.vander(since, DEGREE + 1))
        before, after = (
            np.square(np.einsum("nt,nts->ns", terms, self._stored.roots[k])).sum(axis=1) for k in (piece, piece + 1)
        )
        variance = before + (after - before) * since / np.diff(knots)[piece]
        return Departure(np.exp((weights * terms).sum(axis=1)), np.sqrt(variance))

    def _global_mean(self, alt_km: float) -> Departure:
        """At each knot, on the level of the model's mean density at that height."""
        heights, densities = self._stored.profile
        density = np.exp(np.interp([alt_km], heights, np.log(densities)))
        terms = terms_of_density.bind().run(density[None], TERM_COUNT, 0)[:, 0] * (np.arange(TERM_COUNT) < GLOBAL_TERMS)
        return self._departure(self._stored.knots, np.tile(terms, (len(self._stored.knots), 1)))

    def _reaches(self, first_utc: float, last_utc: float) -> bool:
        starts, ends = self._stored.covered.T
        return bool(((starts - self.fade_days * DAY < last_utc) & (first_utc < ends + self.fade_days * DAY)).any())

    def _assumptions_on(self, first_day: int, last_day: int) -> list[Diagnostic]:
        """For a run over these days, which are counted from 2000-01-01."""
        span = {"start": self.start.iso(), "end": self.end.iso(), "fade_days": self.fade_days}
        if not self._reaches(first_day * DAY, (last_day + 1) * DAY):
            message = f"the correction has no effect: its data, of {self._dates}, are over {self.fade_days:g} days away"
            return [Diagnostic("correction_out_of_range", message, **span)]
        names = [source["name"] for source in self._stored.sources]
        listed = ", ".join(names) if len(names) <= _MOST_NAMES else f"{len(names)} sources"
        message = f"{self.model} is corrected by the data of {self._dates} from {listed}"
        notes = [Diagnostic("correction_applied", message, atmosphere=self.model, source_count=len(names), **span)]
        starts, ends = self._stored.covered.T // DAY
        if not ((starts <= first_day) & (last_day <= ends)).any():
            message = (
                f"away from those data the correction fades within {self.fade_days:g} days, and leaves the plain "
                "model with its own bias"
            )
            notes.append(Diagnostic("correction_fades", message, **span))
        return notes


def clamped(knots: Floats) -> Floats:
    """With the ends repeated, as SciPy's B-splines take them."""
    return np.pad(knots, DEGREE, "edge")


def read_correction(path: str | os.PathLike[str]) -> Correction:
    """Read a correction that `Correction.write` or ``dragmodel assimilate`` saved.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed. "-" is standard input.

    Returns
    -------
    Correction
        For `Atmosphere.with_correction`.

    Raises
    ------
    FileError
        If the file is not a correction, is damaged, or is of a later version.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> air = dm.NRLMSISE00()
    >>> place = {"time": np.arange("2024-03-01", "2024-03-02", 300, "M8[s]"), "lat_deg": 0, "lon_deg": 0, "alt_km": 400}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "air.json")
    ...     dm.assimilate(air, [place | {"rho": 1.3 * air.at(**place).rho}]).write(path)
    ...     dm.read_correction(path).model
    'NRLMSISE-00'
    """
    text = read_text(path)
    correction = Correction(parse_stored(text))
    correction._files = ((text.name, text.sha256),)
    return correction
