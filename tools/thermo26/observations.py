"""The measurements, each as a weighted sum of the density over sample points."""

import csv
import lzma
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from dragmodel.units import DAY, Floats
from tools.thermo26.orbits import GM, J2, RADIUS, Elements, Points, along, frozen_offset, precession

_GOLDEN = (np.sqrt(5) - 1) / 2
_POINTS_IN_A_REVOLUTION = 16
_POINTS_IN_A_DECAY = {"tle": 89, "month": 233, "year": 610}
"""Fibonacci numbers, with which steps of the golden ratio cover time and anomaly most evenly."""
_LAST_FALLS_KM, _LAST_SPANS_DAYS, _LOWEST_PERIGEE_KM = (5.0, 20.0), (0.5, 6.0), 180.0


@dataclass(frozen=True)
class Observations:
    """`value` is what was measured of the sum of `points.weight` times the density, up to a scale for each `source`."""

    value: Floats
    source: np.ndarray
    first: Floats
    last: Floats
    """The span, in seconds of UTC from 2000."""
    points: Points

    def __getitem__(self, rows: np.ndarray | slice) -> Observations:
        columns = (getattr(self, field.name)[rows] for field in fields(self)[:-1])
        return Observations(*columns, Points(*(values[rows] for values in self.points)))

    def __len__(self) -> int:
        return len(self.value)


def read_table(path: Path) -> dict[str, np.ndarray]:
    """Times become seconds from 2000, and numbers floats."""
    with lzma.open(path, "rt") as stream:
        names, *rows = csv.reader(stream)
    table = {}
    for name, cells in zip(names, zip(*rows, strict=True), strict=True):
        if name.endswith("_utc"):
            table[name] = seconds(np.array(cells, "M8[s]"))
        else:
            table[name] = np.array(cells, str if name in ("satellite", "storm", "kind", "norad", "intl") else float)
    return table


def seconds(times: np.ndarray) -> Floats:
    return (times - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")


def year_of(utc: Floats) -> np.ndarray:
    return (np.datetime64("2000-01-01") + utc.astype("m8[s]")).astype("M8[Y]").astype(int) + 1970


def points(table: dict[str, np.ndarray]) -> Observations:
    """Densities at single points."""
    utc = table["time_utc"]
    place = (utc, table["alt_km"] * 1e3, np.radians(table["lat_deg"]), np.radians(table["lon_deg"]), np.ones(len(utc)))
    return Observations(table["rho"], table["satellite"], utc, utc, Points(*(values[:, None] for values in place)))


def orbit_means(table: dict[str, np.ndarray], random: np.random.Generator) -> Observations:
    """Means over the revolution that is centred on each time."""
    utc, a = table["time_utc"], table["a_km"] * 1e3
    angles = np.radians([table["inc_deg"], table["raan_deg"]])
    elements = Elements(*(values[:, None] for values in (a, table["ecosw"], table["esinw"], *angles)))
    fractions = (np.arange(_POINTS_IN_A_REVOLUTION) + 0.5) / _POINTS_IN_A_REVOLUTION
    times = utc[:, None] + 2 * np.pi * np.sqrt(elements.a**3 / GM) * (fractions - 0.5)
    phase = (fractions + random.uniform(size=(len(utc), 1))) % 1  # where the satellite was is not recorded
    return Observations(
        table["rho_orbit_mean"], table["satellite"], utc, utc, along(times, elements, phase, decay=False)
    )


def _with_last_days(table: dict[str, np.ndarray], sets: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The listed intervals stop weeks before a re-entry. Shorter ones carry each history on down."""
    a_km = _brouwer_axis(sets["mean_motion"], sets["ecc"], np.radians(sets["inc_deg"])) / 1e3
    perigee_km, utc, pairs = a_km * (1 - sets["ecc"]) - RADIUS / 1e3, sets["epoch_utc"], []
    for name in np.unique(table["norad"]):
        since = table["end_utc"][table["norad"] == name].max()
        first, *later = np.flatnonzero((sets["norad"] == name) & (utc >= since))
        for last in later:
            fall, days = a_km[first] - a_km[last], (utc[last] - utc[first]) / DAY
            if fall > _LAST_FALLS_KM[0] and days > _LAST_SPANS_DAYS[0]:
                if fall < _LAST_FALLS_KM[1] and days < _LAST_SPANS_DAYS[1] and perigee_km[last] > _LOWEST_PERIGEE_KM:
                    pairs.append((first, last))
                first = last
    first, last = np.array(pairs).T
    added = {name: sets[name][first] for name in ("norad", "ecc", "inc_deg")}
    added |= {"start_utc": utc[first], "end_utc": utc[last], "a_start_km": a_km[first], "a_end_km": a_km[last]}
    added |= {"raan_start_deg": sets["raan_deg"][first], "argp_start_deg": sets["argp_deg"][first]}
    return {name: np.concatenate([table[name], values]) for name, values in added.items()}


def _brouwer_axis(revolutions_a_day: Floats, eccentricity: Floats, inclination: Floats) -> Floats:
    """From the mean motion of an element set, which is Kozai's. It is good to first order in J2."""
    kozai = np.cbrt(GM / (revolutions_a_day * 2 * np.pi / DAY) ** 2)
    return kozai * (
        1 + 0.5 * J2 * (RADIUS / kozai) ** 2 * (3 * np.cos(inclination) ** 2 - 1) / (1 - eccentricity**2) ** 1.5
    )


def decays(folder: Path, kind: str, random: np.random.Generator) -> Observations:
    """Rates of fall of the semi-major axis. The elements run evenly from the first set of an interval to the last."""
    table = read_table(folder / "decay_intervals.csv.xz")
    table = {name: values[table["kind"] == kind] for name, values in table.items()}
    sets = read_table(folder / f"elements_{'long_histories' if kind == 'tle' else 'catalogue_2000_2025'}.csv.xz")
    if kind == "tle":
        table = _with_last_days(table, sets)
    row_of = {key: row for row, key in enumerate(zip(sets["norad"], sets["epoch_utc"], strict=True))}
    ends = [row_of[key] for key in zip(table["norad"], table["end_utc"], strict=True)]
    first, last, count = table["start_utc"], table["end_utc"], _POINTS_IN_A_DECAY[kind]
    fractions = (np.arange(count) + 0.5) / count

    def between(start: Floats, end: Floats) -> Floats:
        return start[:, None] + (end - start)[:, None] * fractions

    def turning(start_deg: Floats, end_deg: Floats, rate: Floats) -> Floats:
        expected = np.radians(start_deg) + rate * (last - first)
        return between(np.radians(start_deg), expected + (np.radians(end_deg) - expected + np.pi) % (2 * np.pi) - np.pi)

    a = between(table["a_start_km"], table["a_end_km"]) * 1e3
    e, inclination = between(table["ecc"], sets["ecc"][ends]), np.radians(table["inc_deg"])
    node_rate, perigee_rate = precession(a.mean(axis=1), e.mean(axis=1), inclination)
    perigee = turning(table["argp_start_deg"], sets["argp_deg"][ends], perigee_rate)
    node = turning(table["raan_start_deg"], sets["raan_deg"][ends], node_rate)
    e_sin = e * np.sin(perigee) + frozen_offset(a, e, inclination[:, None])
    phase = (np.arange(count) * _GOLDEN + random.uniform(size=(len(first), 1))) % 1
    # A step of the time that is near a whole day would tie the longitude to the solar time.
    utc = between(first, last) + random.uniform(-0.5, 0.5, a.shape) * np.minimum((last - first) / count, DAY)[:, None]
    sampled = along(utc, Elements(a, e * np.cos(perigee), e_sin, inclination[:, None], node), phase, decay=True)
    return Observations(
        (table["a_start_km"] - table["a_end_km"]) * 1e3 / (last - first), table["norad"], first, last, sampled
    )
