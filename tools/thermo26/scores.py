"""Scores on data that a fit has not seen, printed as Markdown tables."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

import dragmodel as dm
from benchmarks.measured_density import bias_and_scatter, swarm, swarm_b
from dragmodel.units import Floats
from tools.thermo26.fitting import expected_scatter, fit_density, fit_scatter
from tools.thermo26.orbits import Points
from tools.thermo26.training_set import DataSet, less_each_source

FOLDS = 5
FIRST_FORWARD_YEAR = 2020
POINTS = ("daily", "swarm_points")
_YEARS = range(1957, 2027)
_LEAST_IN_A_BAND = 30
_INTERVALS = {"tle": "Five days", "month": "A month", "year": "A year"}
_HIGH_BANDS_KM = (550, 650, 750, 1000)
_BANDS = {
    "Height in km": (200, 300, 350, 400, 450, 500, 550),
    "Mean F10.7": (60, 75, 90, 120, 150, 180, 250),
    "Daily Ap": (0, 4, 8, 15, 30, 50, 400),
}


class HeldOut(NamedTuple):
    """Each data set's residuals. Those of the forward fit are NaN before its first year."""

    by_year: dict[str, Floats]
    forward: dict[str, Floats]
    folds: list[dm.Thermo26]
    early: dm.Thermo26


def without_years(model: dm.Thermo26, data: Mapping[str, DataSet], years: list[int]) -> dm.Thermo26:
    return fit_density(model, data, {name: ~part.touches(years) for name, part in data.items()})


def folds(model: dm.Thermo26, data: Mapping[str, DataSet]) -> list[dm.Thermo26]:
    """The fit without the years that leave each remainder, on division by `FOLDS`."""
    return [without_years(model, data, [year for year in _YEARS if year % FOLDS == fold]) for fold in range(FOLDS)]


def hold_out(model: dm.Thermo26, data: Mapping[str, DataSet]) -> HeldOut:
    by_year, forward = ({name: np.full(len(part.observed), np.nan) for name, part in data.items()} for _ in range(2))
    fits, early = folds(model, data), without_years(model, data, list(range(FIRST_FORWARD_YEAR, _YEARS.stop)))
    for name, part in data.items():
        for fold, fitted in enumerate(fits):
            by_year[name][part.year % FOLDS == fold] = part.residuals(fitted, part.year % FOLDS == fold)
        forward[name][part.year >= FIRST_FORWARD_YEAR] = part.residuals(early, part.year >= FIRST_FORWARD_YEAR)
    return HeldOut(by_year, forward, fits, early)


def print_scores(data: Mapping[str, DataSet], held_out: HeldOut, others: list[dm.Atmosphere]) -> None:
    """The mean and the standard deviation of the logarithm of measured over modelled."""
    print("| Data | Split | Rows |", " | ".join(model.name for model in others), "| Thermo26 |")
    print("|---" * (4 + len(others)) + "|")
    for title, name, split, source in (
        ("Daily points", "daily", "by year", None),
        ("Daily points", "daily", "forward", None),
        ("GOCE's daily points", "daily", "by year", "goce"),
        ("Swarm A's orbit means", "swarm_means", "by year", None),
        ("Orbit means in storms", "storms", "by year", None),
        ("Orbit means in storms", "storms", "forward", None),
        ("Monthly decay", "month", "by year", None),
        ("Monthly decay", "month", "forward", None),
    ):
        part, ours = data[name], (held_out.forward if split == "forward" else held_out.by_year)[name]
        rows = np.isfinite(ours) & (part.observed.source == source if source else True)
        cells = []
        for residuals in (*(part.residuals(model, rows) for model in others), ours[rows]):
            if part.free_scale:
                cells.append(f"{less_each_source(residuals, part.observed.source[rows]).std():.3f}")
            else:
                cells.append(f"{residuals.mean():+.2f}, {residuals.std():.3f}")
        print(f"| {title} | {split} | {rows.sum():,} |", " | ".join(cells), "|")


class HighDecay(NamedTuple):
    """Standard deviations of the decay residuals in one band of heights, with each object's mean removed."""

    interval: str
    low_km: int
    high_km: int
    row_count: int
    object_count: int
    nrlmsise00: float
    without_extrapolation: float
    thermo26: float
    stated: float
    """The RMS of `Air.scatter`, which is that of a single point."""


def score_high_decays(data: Mapping[str, DataSet], held_out: HeldOut) -> Iterator[HighDecay]:
    """Score the decays above 550 km on held-out years, with and without the extrapolation."""
    for name, interval in _INTERVALS.items():
        part = data[name]
        is_high = part.height > _HIGH_BANDS_KM[0] * 1e3
        msis, unbounded, stated = np.full((3, len(is_high)), np.nan)
        msis[is_high] = part.residuals(dm.NRLMSISE00(held_out.early.weather), is_high)
        stated[is_high] = _compute_stated_scatter(dm.Thermo26(held_out.early.weather), part.observed[is_high].points)
        for fold, fitted in enumerate(held_out.folds):
            rows = is_high & (part.year % FOLDS == fold)
            unbounded[rows] = part.residuals(fitted._without_extrapolation(), rows)
        for low, high in itertools.pairwise(_HIGH_BANDS_KM):
            rows = (low * 1e3 < part.height) & (part.height <= high * 1e3)
            source = part.observed.source[rows]
            sigmas = (less_each_source(r[rows], source).std() for r in (msis, unbounded, held_out.by_year[name]))
            yield HighDecay(
                interval, low, high, rows.sum(), len(set(source)), *sigmas, np.mean(stated[rows] ** 2) ** 0.5
            )


def _compute_stated_scatter(model: dm.Thermo26, points: Points) -> Floats:
    """Compute the mean of `Air.scatter` over each observation, weighted by its drag."""
    location = np.degrees(points.latitude), np.degrees(points.longitude), points.height / 1e3
    air = model.at(dm.Epoch.from_utc(points.utc), *location, threads=1)
    return np.average(air.scatter, axis=1, weights=points.weight * air.rho)


def print_high_decays(bands: Iterator[HighDecay]) -> None:
    print("| Decay over | Height, km | Rows | Objects | NRLMSISE-00 | Expansion alone | Thermo26 | Stated |")
    print("|---" * 8 + "|")
    for interval, low, high, row_count, object_count, *sigmas in bands:
        cells = " | ".join(f"{sigma:.3f}" for sigma in sigmas)
        print(f"| {interval} | {low} to {high} | {row_count:,} | {object_count} | {cells} |")


def point_residuals(data: Mapping[str, DataSet], held_out: HeldOut) -> tuple[Floats, Floats]:
    """The terms and the held-out residuals of the single points."""
    return np.vstack([data[name].terms for name in POINTS]), np.concatenate([held_out.by_year[name] for name in POINTS])


class Band(NamedTuple):
    quantity: str
    low: float
    high: float
    points: int
    stated: float
    held_out: float


def scatter_by_band(data: Mapping[str, DataSet], held_out: HeldOut, weather: dm.SpaceWeather) -> Iterator[Band]:
    """The stated scatter, itself fitted without each fold's years, beside the held-out one."""
    terms, residuals = point_residuals(data, held_out)
    fold = np.concatenate([data[name].year for name in POINTS]) % FOLDS
    stated = np.empty(len(residuals))
    for k in range(FOLDS):
        stated[fold == k] = expected_scatter(terms[fold == k], fit_scatter(terms[fold != k], residuals[fold != k]))
    utc = np.concatenate([data[name].observed.first for name in POINTS])
    height = np.concatenate([data[name].height for name in POINTS]) / 1e3
    for (title, edges), values in zip(
        _BANDS.items(), (height, weather.f107_mean().at(utc), weather.ap_daily.at(utc)), strict=True
    ):
        for low, high in itertools.pairwise(edges):
            rows = (low <= values) & (values < high)
            if rows.sum() >= _LEAST_IN_A_BAND:
                yield Band(title, low, high, rows.sum(), np.sqrt(np.mean(stated[rows] ** 2)), residuals[rows].std())


def print_scatter(bands: Iterator[Band]) -> None:
    print("| Band | Points | Stated | Held out | Ratio |\n" + "|---" * 5 + "|")
    for quantity, low, high, points, stated, found in bands:
        print(f"| {quantity}, {low} to {high} | {points:,} | {stated:.3f} | {found:.3f} | {stated / found:.2f} |")


def print_final_test(files: Path, held_out: HeldOut, released: dm.Thermo26, others: list[dm.Atmosphere]) -> None:
    """Densities that no fit and no choice has seen. The released fit has seen other satellites on their days."""
    tracks = {"Swarm A, October 2024": swarm(files, 10), "Swarm B, May 2024": swarm_b(files)}
    ours = {"without 2024": held_out.folds[2024 % FOLDS], "up to 2019": held_out.early, "as released": released}
    print(
        "| Data | Points |", " | ".join([*(model.name for model in others), *(f"Thermo26 {way}" for way in ours)]), "|"
    )
    print("|---" * (2 + len(others) + len(ours)) + "|")
    for title, track in tracks.items():
        found = (bias_and_scatter(model, track) for model in (*others, *ours.values()))
        print(f"| {title} | {track.rho.size:,} |", " | ".join(f"{np.log(b):+.2f}, {s:.3f}" for b, s in found), "|")
