"""A fit of tracking by station and by pass, for the terminal, JSON, CSV and the report."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.earth.time import Epoch
from dragmodel.estimation import Fit
from dragmodel.estimation.results.tracking_residuals import FittedBias, GroupResiduals, TrackingResiduals
from dragmodel.report.plotting import COLOURS, label_dates, literal, new_figure
from dragmodel.tracking import Tracking

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table = tuple[list[str], list[tuple[str, ...]]]


def tracking_record(fit: Fit) -> dict[str, Any]:
    """The keys that tracking adds to a fit's JSON; none for other data."""
    if (tracking := fit.tracking) is None:
        return {}
    return {
        "rms_radial_along_cross_m": None,
        "rms_range_m": tracking.rms_range_m,
        "rms_range_rate_m_s": tracking.rms_range_rate_m_s,
        "measurements": tracking.count,
        "left_out": tracking.left_out,
        "bad_stations": list(tracking.bad_stations),
        **{name: [_record(row) for row in getattr(tracking, name)] for name in ("biases", "stations", "passes")},
    }


def station_table(tracking: TrackingResiduals) -> Table:
    return _table(tracking.stations, tracking.biases, with_start=False)


def residual_rows(fit: Fit) -> tuple[list[str], Iterable[Sequence[object]]]:
    """The header and the rows of a CSV. A value that was not measured is left empty."""
    assert isinstance(fit.data, Tracking) and fit.tracking
    names = ["range_m" if unit == "m" else "range_rate_m_s" for _, unit in _kinds(fit.tracking)]
    values = (["" if np.isnan(x) else x for x in column] for column in fit.residuals.round(7).T.tolist())
    stations = [station.name for station in fit.data.stations]
    rows = zip(fit.data.epoch.iso(), stations, fit.data.passes, *values, fit.used.astype(int), strict=True)
    return ["time_utc", "station", "pass", *names, "used"], rows


def tracking_part(fit: Fit) -> dict[str, Any] | None:
    """What the template `tracking.html` shows."""
    if (tracking := fit.tracking) is None:
        return None
    passes = _table(tracking.passes, tracking.biases, with_start=True)
    return {"figure": _figure(fit, tracking), "stations": station_table(tracking), "passes": passes}


def _record(row: GroupResiduals | FittedBias) -> dict[str, Any]:
    values = {field.name: getattr(row, field.name) for field in fields(row)}
    return dict((f"{k}_utc", v.iso(3)) if isinstance(v, Epoch) else (k, v) for k, v in values.items())


def _kinds(tracking: TrackingResiduals) -> list[tuple[str, str]]:
    return list(dict.fromkeys((row.kind, row.unit) for row in tracking.stations))


def _table(groups: Sequence[GroupResiduals], biases: Sequence[FittedBias], with_start: bool) -> Table:
    """A bias is shown beside the group that it spans. A column that is empty throughout is left out."""
    texts = {(b.station, b.kind, b.start, b.end): _estimate(b) for b in biases}
    columns = {
        "From (UTC)": [row.start.iso(0) if with_start else "" for row in groups],
        "Station": [row.station for row in groups],
        "Count": [str(row.count) for row in groups],
        "Left out": [str(row.left_out) for row in groups],
        "Mean": [f"{_fixed(row.mean, row.rms)} {row.unit}" for row in groups],
        "RMS": [f"{_fixed(row.rms, row.rms)} {row.unit}" for row in groups],
        "Bias": [texts.get((row.station, row.kind, row.start, row.end), "") for row in groups],
        "Drift": [texts.get((row.station, f"{row.kind} drift", row.start, row.end), "") for row in groups],
        "Note": ["bad" if row.is_bad else "" for row in groups],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    return list(columns), list(zip(*columns.values(), strict=True))


def _estimate(bias: FittedBias) -> str:
    return f"{_fixed(bias.value, bias.sigma)} +- {_fixed(bias.sigma, bias.sigma)} {bias.unit}"


def _fixed(value: float, size: float) -> str:
    """With the decimals that give `size` two digits."""
    decimals = int(np.clip(1 - np.floor(np.log10(size + 1e-12)), 0, 9))
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def _figure(fit: Fit, tracking: TrackingResiduals) -> Figure:
    """For each kind: the residuals of each station side by side, then the mean and the spread of each pass."""
    assert isinstance(fit.data, Tracking)
    kinds, names = _kinds(tracking), np.array([str(station.name) for station in fit.data.stations])
    figure, panels = new_figure(2 * len(kinds), size=(8.0, 5.2 * len(kinds)))
    for (kind, unit), values, by_station, by_pass in zip(
        kinds, fit.residuals.T, panels[::2], panels[1::2], strict=False
    ):
        stations = [row for row in tracking.stations if row.kind == kind]
        for place, row in enumerate(stations):
            own = values[(names == row.station) & fit.used & np.isfinite(values)]
            colour = COLOURS[1 if row.is_bad else 0]
            by_station.plot(place + np.linspace(-0.35, 0.35, len(own)), own, ".", markersize=2, color=colour)
        labels = [literal(row.station) + (" (bad)" if row.is_bad else "") for row in stations]
        by_station.set_xticks(range(len(stations)), labels, rotation=90 if len(stations) > 8 else 0)
        by_station.set_xlim(-0.6, len(stations) - 0.4)
        passes = [row for row in tracking.passes if row.kind == kind and not row.is_bad]
        mean, rms = np.array([(row.mean, row.rms) for row in passes]).reshape(-1, 2).T
        times, spread = np.array([row.start.datetime64 for row in passes]), np.sqrt(np.maximum(rms**2 - mean**2, 0.0))
        by_pass.errorbar(times, mean, spread, fmt=".", linestyle="none", color=COLOURS[0], elinewidth=0.8)
        by_station.set_ylabel(f"{kind}, {unit}")
        by_pass.set_ylabel(f"{kind} by pass, {unit}")
        label_dates(by_pass)
    return figure
