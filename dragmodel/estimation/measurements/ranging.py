"""Range and range rate from ground stations, as measurements. `tracking.light_path` has their model."""

import copy
import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError
from dragmodel.estimation.measurements.interface import Bias, FittedMeasurement, Measurement, scatter_by
from dragmodel.estimation.measurements.noise import Mask
from dragmodel.estimation.measurements.oscillator import DEGREES, LONG_PASS, polynomials, wander_in
from dragmodel.tracking import Tracking
from dragmodel.tracking.light_path import LightPath
from dragmodel.tracking.targets import centre_of_mass_offset
from dragmodel.units import Floats, Numeric, as_choice, as_number, as_positive

BIAS_KINDS = ("station", "pass")

_WHITE_SIGMAS, _SYSTEMATIC_SIGMAS = 6.0, 3.5
"""The first keeps the tails of a station's noise; the second is the usual limit in laser ranging."""
_GROSS = 7.0
"""The network's scatter is the RMS within this many robust sigmas. The median alone would be that of the best
stations, and edit away the ordinary ones."""
_NOISIEST, _NEEDED_SHARE = 4.0, 0.1
"""A station so many times noisier than the network adds nothing, unless it has this share of the data."""
_MIN_DIFFERENCE_COUNT = 5
"""The median of fewer second differences cannot tell a station's white noise from a fault."""
_SIGMA_PER_MEDIAN = 1.4826
_NOISY = 5.0
"""A station is named if its RMS is this many times that of the typical one."""
_FORCE_MODEL_ERRORS = {"m": 0.25, "m/s": 8e-4}
"""Residuals that the best force models can leave. A burn of 1 mm/s leaves more."""
_MAX_POST_SEISMIC_M = 1.0
"""A station that lacks its post-seismic model is not blamed for smaller errors."""
_SIGMAS_NEVER_EXPLAINED = 1e3
_LEAST_M, _LEAST_M_S = 5e-3, 1e-4
"""Where no noise is stated, a station may be as good as a laser's normal points or a geodetic Doppler receiver."""
_LASER_NOISE_M, _RADIO_NOISE_M = 0.02, 1.0
_LOOSE_LASER_BIAS, _LOOSE_BIAS = 10.0, 1e4
"""A priori sigmas, in m or m/s, which leave a bias to the data."""


class FromStations(Measurement):
    """Each station is a group, weighted by its own residuals."""

    def __init__(
        self, tracking: Tracking, origin: Epoch, values: Floats, sigma: float, bias: str | None, bias_sigma: float
    ) -> None:
        rows = np.flatnonzero(np.isfinite(values))
        self.data, self.observed, self.passes = tracking[rows], values[rows], tracking.passes[rows]
        self.path = LightPath(self.data)
        super().__init__(self.data.epoch - origin, rows, sigma, [str(station.name) for station in self.data.stations])
        sharing = {"station": self.groups, "pass": self.passes}.get(bias or "")
        self.sharing_a_bias = [] if sharing is None else split_by(sharing)
        self.biases = tuple(one for own in self.sharing_a_bias for one in self._biases(own, bias_sigma))
        self.notes: list[Diagnostic] = []
        self.is_verified: Mask = np.zeros(len(rows), dtype=bool)
        """Which measurements are known to be valid, so that a large residual is an error of the orbit."""

    @abstractmethod
    def _biases(self, own: NDArray[np.intp], sigma: float) -> list[Bias]:
        """Those of one station or pass."""

    def _less_biases(self, residuals: Floats, seconds: Floats) -> Floats:
        """What is left of one station's or pass's residuals after a robust guess at its biases."""
        return residuals - np.median(residuals)

    def station_of(self, index: int) -> str:
        return str(self.group_names[self.groups[index]])

    def inliers(self, residuals: Floats, available: Mask) -> Mask:
        """A residual must stand out from the network's, and from its station's white noise.

        So a station that is only noisy is kept, with a low weight, and one that is metres off is left out. What a bias
        could take up is not held against a measurement, or a large bias would never be estimated.
        """
        count, size = len(residuals), residuals[:, 0].copy()
        for own in filter(len, (own[own < count] for own in self.sharing_a_bias)):
            size[own] = self._less_biases(size[own], self.seconds[own])
        size = np.abs(size)
        is_sound = available & (size <= _GROSS * _SIGMA_PER_MEDIAN * np.median(size[available]))
        network, white = math.sqrt(np.mean(size[is_sound] ** 2)), self.sigma[:count, 0].copy()
        for own in split_by(self.groups[:count]):
            differences = self._roughness(residuals, own)
            noise = _SIGMA_PER_MEDIAN * np.median(np.abs(differences))
            is_white = np.median(size[own]) < 2 * noise
            is_useful = noise < _NOISIEST * network and len(differences) >= _MIN_DIFFERENCE_COUNT
            if is_white and (is_useful or len(own) > _NEEDED_SHARE * count):
                white[own] = np.maximum(white[own], noise)
        is_small = size <= np.maximum(_WHITE_SIGMAS * white, _SYSTEMATIC_SIGMAS * network)
        return available & (is_small | self.is_verified[:count])

    def with_verified(self, is_verified: Mask) -> Self:
        """Return a copy that never rejects the measurements of `is_verified`."""
        result = copy.copy(self)
        result.is_verified = is_verified
        return result

    def scatter(self, residuals: Floats, used: Mask) -> Floats:
        """Each station's RMS, but with no less of a systematic part than the whole network shows.

        That part is mostly the orbit's error. Without the floor, stations that the orbit happens to suit would gain
        weight and pull it closer still, at the expense of those that stand alone.
        """
        variance, white = super().scatter(residuals, used) ** 2, np.zeros_like(residuals)
        for own in split_by(self.groups[: len(used)]):
            white[own] = np.mean(self._roughness(residuals, own[used[own]]) ** 2)
        white = np.minimum(white, variance)
        common = np.mean((variance - white)[used]) if used.any() else 0.0
        return np.sqrt(np.maximum(variance, white + common))

    def normalise_residuals(self, residuals: Floats) -> Floats:
        """Return (m,): the residuals over their station's white noise, or over the error of the best force models."""
        noise = self.sigma[: len(residuals), 0].copy()
        for indices in split_by(self.groups[: len(residuals)]):
            estimate = _SIGMA_PER_MEDIAN * np.median(np.abs(self._roughness(residuals, indices)))
            noise[indices] = np.maximum(noise[indices], estimate)
        return residuals[:, 0] / np.maximum(noise, _FORCE_MODEL_ERRORS[self.unit])

    def _roughness(self, residuals: Floats, own: NDArray[np.intp]) -> Floats:
        """A station's second differences within its passes, scaled to the size of its white noise."""
        within = self.passes[own[2:]] == self.passes[own[:-2]]
        return np.diff(residuals[own, 0], 2)[within] / math.sqrt(6) if within.any() else np.zeros(1)

    def remarks(self, residuals: Floats, used: Mask) -> list[Diagnostic]:
        faults = self.find_station_faults(residuals, used)
        notes = [*self.notes, *faults.values()]
        is_outlier = self.find_outliers(residuals, used)
        first_rows = [rows[0] for rows in split_by(self.passes) if is_outlier[rows].mean() > 0.5]
        if lost := [row for row in first_rows if self.station_of(row) not in faults]:
            listed = [f"{self.station_of(row)} at {self.data.epoch[row].iso(0)}" for row in lost[:5]]
            more = f" and {len(lost) - 5} more" if len(lost) > 5 else ""
            message = f"passes whose {self.components[0]}s were left out as outliers: {', '.join(listed)}{more}"
            stations = [self.station_of(row) for row in lost]
            times = self.data.epoch[np.array(lost)].iso(0).tolist()
            notes.append(Diagnostic("rejected_passes", message, stations=stations, times=times))
        if is_outlier[-2:].all() and self.station_of(len(used) - 1) not in faults:
            time = self.data.epoch[np.flatnonzero(~is_outlier).max(initial=0)].iso(0)
            message = (
                f"the {self.components[0]}s after {time} were left out as outliers: if a manoeuvre caused them, the "
                "final state and any prediction are wrong"
            )
            notes.append(Diagnostic("trailing_outliers", message, time_utc=time))
        return notes

    def find_outliers(self, residuals: Floats, used: Mask) -> Mask:
        """Return which unused measurements are outliers. The others were only too close to a burn."""
        return ~used & ~self.inliers(residuals, np.ones_like(used))

    def find_station_faults(self, residuals: Floats, used: Mask) -> dict[str, Diagnostic]:
        """Return by name the stations that lost half of their measurements, or are far noisier than the others."""
        stations = split_by(self.groups)
        values = residuals[:, 0]
        is_outlier = self.find_outliers(residuals, used)
        rms = [math.sqrt(np.mean(values[own[used[own]]] ** 2)) if used[own].any() else math.nan for own in stations]
        faults = {}
        for k, own in enumerate(stations):
            name = self.station_of(own[0])
            lost = own[is_outlier[own]]
            others = [value for j, value in enumerate(rms) if j != k and value >= 0]
            if 2 * len(lost) >= len(own):
                error = float(np.median(np.abs(values[lost])))
                reason = f"{len(lost)} of its {len(own)} {self.components[0]}s were left out, typically {error:.3g} "
                faults[name] = self._describe_fault(name, error, f"{reason}{self.unit} off")
            elif others and rms[k] > _NOISY * max(np.median(others), self.sigma[own[0], 0]):
                reason = f"its RMS is {rms[k]:.3g} {self.unit}, against {np.median(others):.3g} for the others"
                faults[name] = self._describe_fault(name, rms[k], reason)
        return faults

    def _describe_fault(self, station: str, error: float, reason: str) -> Diagnostic:
        values = {"station": station, "error": error, "unit": self.unit}
        for note in self.data.assumptions if self.unit == "m" and error < _MAX_POST_SEISMIC_M else ():
            if note.code == "missing_post_seismic_model" and note.values["station"] == station:
                message = f"station {station} needs the post-seismic model of {note.values['frame']}: {reason}"
                return Diagnostic("post_seismic_residuals", message, **values)
        return Diagnostic("bad_station", f"station {station} is bad: {reason}", **values)


class Range(FromStations):
    """The centre-of-mass offset is added to the measured values."""

    components, unit = ("range",), "m"

    def __init__(
        self, tracking: Tracking, origin: Epoch, bias: str | None, bias_sigma: float | None, com_offset: float | None
    ) -> None:
        stated, values = tracking.range_sigma_m, np.asarray(tracking.range_m)
        is_laser = tracking._signals["is_laser"][np.isfinite(values)]
        super().__init__(
            tracking,
            origin,
            values,
            stated or _LEAST_M,
            bias,
            bias_sigma or (_LOOSE_LASER_BIAS if is_laser.all() else _LOOSE_BIAS),
        )
        self.largest_misfit = _SIGMAS_NEVER_EXPLAINED * (
            stated or (_LASER_NOISE_M if is_laser.all() else _RADIO_NOISE_M)
        )
        is_to_surface = ~self.data._signals["is_to_centre"]
        if com_offset is None:
            is_to_surface &= is_laser
            com_offset, note = centre_of_mass_offset(tracking)
            self.notes += [note] if is_to_surface.any() else []
        elif not is_to_surface.all():
            message = "com_offset_m was not applied to ranges that their station had already corrected"
            self.notes.append(Diagnostic("ignored_option", message, option="com_offset_m", value=com_offset))
        self.observed = self.observed + com_offset * is_to_surface

    def compare(self, states: Floats) -> tuple[Floats, Floats]:
        computed, partials = self.path.ranges(states)
        residuals = self.observed[: len(states)] - computed
        modulus = self.data._signals["modulus_m"][: len(states)]
        cycles = np.round(np.divide(residuals, modulus, out=np.zeros(len(states)), where=modulus > 0))
        return (residuals - cycles * modulus)[:, None], partials[:, None]

    def _biases(self, own: NDArray[np.intp], sigma: float) -> list[Bias]:
        return [Bias("range", self.station_of(own[0]), "m", own, 1.0, sigma)]


class RangeRate(FromStations):
    """An oscillator that is off its frequency gives a bias, and one that warms or cools gives a drift.

    With `wander`, the sigmas that `wander_in` gives, each pass has those terms too, and a weight of its own.
    """

    components, unit = ("range rate",), "m/s"

    def __init__(
        self,
        tracking: Tracking,
        origin: Epoch,
        bias: str | None,
        bias_sigma: float | None,
        wander: Floats | None = None,
    ) -> None:
        self._arguments, self.wanders = (tracking, origin, bias, bias_sigma), wander is not None
        stated, values = tracking.range_rate_sigma_m_s, np.asarray(tracking.range_rate_m_s)
        super().__init__(tracking, origin, values, stated or _LEAST_M_S, bias, bias_sigma or _LOOSE_BIAS)
        self.largest_misfit = _SIGMAS_NEVER_EXPLAINED * (stated or math.inf)
        if wander is not None:
            pairs = zip(self.sharing_a_bias, wander, strict=True)
            self.biases += tuple(term for own, sigmas in pairs for term in self._wander_terms(own, sigmas))
            message = "the frequency wanders within the passes; that was estimated, and is not in the RMS"
            self.notes.append(Diagnostic("frequency_wander", message))

    def compare(self, states: Floats) -> tuple[Floats, Floats]:
        computed, partials = self.path.range_rates(states)
        return (self.observed[: len(states)] - computed)[:, None], partials[:, None]

    def scatter(self, residuals: Floats, used: Mask) -> Floats:
        return scatter_by(self.passes, residuals, used) if self.wanders else super().scatter(residuals, used)

    def with_wander(self, fitted: FittedMeasurement) -> RangeRate | None:
        """The same with the wander that a fit of it shows; None if it has no pass biases, or shows none."""
        if self._arguments[2] != "pass":
            return None
        wander = wander_in(fitted.residuals[:, 0], self.seconds, fitted.used, self.sharing_a_bias)
        return None if wander is None else RangeRate(*self._arguments, wander).with_verified(self.is_verified)

    def _biases(self, own: NDArray[np.intp], sigma: float) -> list[Bias]:
        """A priori, the drift may change the bias by its sigma between the middle and the ends."""
        seconds, station = self.seconds[own], self.station_of(own[0])
        biases = [Bias("range rate", station, "m/s", own, 1.0, sigma)]
        if half := (seconds[-1] - seconds[0]) / 2:
            biases.append(Bias("range rate drift", station, "m/s^2", own, seconds - seconds[0] - half, sigma / half))
        return biases

    def _wander_terms(self, own: NDArray[np.intp], sigmas: Floats) -> Iterator[Bias]:
        station, (curvature, *shapes) = self.station_of(own[0]), polynomials(self.seconds[own])[DEGREES]
        scale = np.ptp(self.seconds[own]) ** 2 / 6
        yield Bias("range rate curvature", station, "m/s^3", own, scale * curvature, sigmas[0] / (scale or 1.0))
        for shape, sigma in zip(shapes, sigmas[1:], strict=True):
            yield Bias("range rate wander", station, "m/s", own, shape, sigma, is_listed=False)

    def _less_biases(self, residuals: Floats, seconds: Floats) -> Floats:
        return _less_line(residuals, seconds)


def tracking_measurements(
    tracking: Tracking,
    origin: Epoch,
    *,
    bias: str | None = None,
    bias_sigma_m: Numeric | None = None,
    bias_sigma_m_s: Numeric | None = None,
    com_offset_m: Numeric | None = None,
) -> list[Measurement]:
    """A measurement for each kind that the tracking holds. An option that cannot act is refused."""
    has_ranges, has_rates = (
        values is not None and bool(np.isfinite(values).any()) for values in (tracking.range_m, tracking.range_rate_m_s)
    )
    for name, value, can_act, need in (
        ("bias_sigma_m", bias_sigma_m, has_ranges and bias, "ranges and bias= (--bias)"),
        ("bias_sigma_m_s", bias_sigma_m_s, has_rates and bias, "range rates and bias= (--bias)"),
        ("com_offset_m", com_offset_m, has_ranges, "ranges"),
    ):
        if value is not None and not can_act:
            raise InputError(f"{name} needs {need}")
    bias = None if bias is None else as_choice(bias, BIAS_KINDS, "bias")
    measurements: list[Measurement] = []
    if has_ranges:
        sigma = None if bias_sigma_m is None else as_positive(bias_sigma_m, "m", "bias_sigma_m", 1e7)
        offset = None if com_offset_m is None else as_number(com_offset_m, "m", "com_offset_m", -100.0, 100.0)
        measurements.append(Range(tracking, origin, bias, sigma, offset))
    if has_rates:
        sigma = None if bias_sigma_m_s is None else as_positive(bias_sigma_m_s, "m/s", "bias_sigma_m_s", 1e6)
        measurements.append(RangeRate(tracking, origin, bias, sigma))
    return measurements


def split_by(labels: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """The indices that carry each label, in order of label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def _less_line(values: Floats, seconds: Floats) -> Floats:
    """The line is fitted, and fitted again to the three quarters of the values that lie nearest to it."""
    design = polynomials(seconds)[:2].T
    left = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    near = np.abs(left) <= np.quantile(np.abs(left), 0.75 if len(values) >= LONG_PASS else 1.0)
    return values - design @ np.linalg.lstsq(design[near], values[near], rcond=None)[0]
