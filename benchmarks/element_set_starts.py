"""Runs that start from element sets, beside SGP4: the figures of docs/validation/element-sets.md.

python -m benchmarks.element_set_starts [single | history | simulated | precise | cost]...   by default all

The forces are the defaults of `dragmodel propagate`, with observed indices. No mass or area is given.
"""

import csv
import lzma
import math
import sys
import time
import warnings
from itertools import groupby

import numpy as np

import dragmodel as dm
from benchmarks.data import folder
from benchmarks.fit_element_sets import histories, starts
from benchmarks.shared_arcs import print_row
from dragmodel.estimation.observations import select_measurements
from dragmodel.inputs.resolve import resolve_input

DAY = 86400.0
FIELD = [dm.Gravity(70), dm.SunMoon()]
ATMOSPHERE = dm.Thermo26()


def predict_positions(state: dm.State, body: dm.Body, times: dm.Epoch) -> np.ndarray:
    """Return infinite positions if the run re-enters."""
    arc = dm.propagate(state, times, [*FIELD, dm.Drag(ATMOSPHERE, body)], tolerance_m=10)
    return np.full((len(times), 3), np.inf) if arc.reentered else arc.r


def compute_errors(elements: dm.ElementSet, truth: dm.Ephemeris) -> list[float]:
    """Return the RMS errors in km of our start, of SGP4, and of a run from SGP4's osculating state."""
    start = dm.start_from(elements)
    predictions = (
        predict_positions(start.state, start.body, truth.epoch),
        elements.ephemeris(truth.epoch).r,
        predict_positions(elements.state(), start.body, truth.epoch),
    )
    return [math.sqrt(np.mean(np.sum((r - truth.r) ** 2, axis=1))) / 1e3 for r in predictions]


def print_medians(label: str, rows: list[list[float]]) -> None:
    medians = np.median(rows, axis=0)
    print_row(label, len(rows), *medians, medians[0] / medians[1], f"{np.mean([row[0] < row[1] for row in rows]):.0%}")


def read_daily_histories() -> list[list[dm.ElementSet]]:
    with lzma.open(folder() / "reentries/daily_2025_26.csv.xz", "rt") as file:
        rows = [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]]
    return [
        [dm.ElementSet(dm.Epoch.from_utc(row[1] * DAY), *row[2:], norad_id=int(number)) for row in group]
        for number, group in groupby(rows, key=lambda row: row[0])
    ]


def read_saral() -> list[dm.ElementSet]:
    return select_measurements(resolve_input(folder() / "tracking/manoeuvres/SARAL.tle.gz")).sets


def measure_single_sets() -> None:
    print_row("Next set", "Starts", "Ours, km", "SGP4", "Osculating", "Ours, to its start", "Ratio", "We are nearer")
    generator = np.random.default_rng(1)
    saral = read_saral()
    groups = {
        "Decaying objects": (histories().values(), 20),
        "Daily sets": (read_daily_histories(), 1),
        "SARAL to April 2015": ([[each for each in saral if each.epoch.iso(0) < "2015-05"]], 60),
        "SARAL from May 2015": ([[each for each in saral if each.epoch.iso(0) > "2015-05"]], 60),
    }
    for label, (objects, count) in groups.items():
        rows = []
        for sets in objects:
            for index in generator.choice(len(sets) - 1, min(count, len(sets) - 1), replace=False):
                elements, following = sets[index : index + 2]
                if following.epoch - elements.epoch > 3 * DAY or following.perigee_km < 150:
                    continue
                truth = following.ephemeris([following.epoch])
                start = dm.start_from(elements)
                position = predict_positions(start.state, start.body, truth.epoch)[0]
                rows.append(
                    [*compute_errors(elements, truth), math.dist(position, dm.start_from(following).state.r) / 1e3]
                )
        print_medians(label, rows)


def measure_histories() -> None:
    print_row("3 days on", "Starts", "History, km", "SGP4", "Last set alone", "Ratio", "We are nearer")
    groups = {
        "Decaying objects": (histories().values(), 8),
        "Daily sets": (read_daily_histories(), 1),
        "SARAL": ([read_saral()], 20),
    }
    for label, (objects, count) in groups.items():
        rows, sources, cpu_seconds = [], [], []
        for sets in objects:
            for last, (_, following) in starts(sets, count).items():
                truth = following.ephemeris([following.epoch])
                before = time.process_time()
                start = dm.start_from(sets[max(0, last - 60) : last + 1])
                cpu_seconds.append(time.process_time() - before)
                sources.append(start.body_source)
                single, sgp4, _ = compute_errors(sets[last], truth)
                error = math.dist(predict_positions(start.state, start.body, truth.epoch)[0], truth.r[0]) / 1e3
                rows.append([error, sgp4, single])
        print_medians(label, rows)
        cost = np.quantile(cpu_seconds, [0.5, 1]).round(2)
        print(f"{sources.count('fitted')} calibrated; median and maximum CPU s: {cost}")


def measure_simulated_orbits() -> None:
    """Each set is fitted to the two days before its epoch, or to the three after it, and scored over the next day."""
    print_row("True orbit", "Starts", "Ours, km", "SGP4", "Osculating", "Ratio", "We are nearer")
    generator = np.random.default_rng(2)
    body = dm.Cannonball(400, 5)
    groups = {
        "Perigee 350 to 600 km": ((350, 600), (0, 0.005)),
        "Perigee 600 to 1,500 km": ((600, 1500), (0, 0.005)),
        "Eccentricity 0.02 to 0.3": ((350, 1500), (0.02, 0.3)),
        "Eccentricity 0.6 to 0.74": ((300, 1500), (0.6, 0.74)),
        "Perigee 19,000 to 36,000 km": ((19000, 36000), (0, 0.01)),
    }
    for label, (heights_km, eccentricities) in groups.items():
        rows = []
        for index in range(20):
            eccentricity = generator.uniform(*eccentricities)
            axis = (6378e3 + 1e3 * generator.uniform(*heights_km)) / (1 - eccentricity)
            epoch = dm.Epoch.of("2010-01-01") + generator.uniform(0, 5000) * DAY
            state = dm.State.from_elements(epoch, axis, eccentricity, *generator.uniform(0, [110, 360, 360]))
            seconds = np.arange(-2 * DAY, 3 * DAY, 300)
            truth = dm.propagate(state, seconds, [*FIELD, dm.Drag(ATMOSPHERE, body)], tolerance_m=10).ephemeris
            elements = dm.fit_element_set(truth.between(epoch) if index % 2 else truth.between(end=epoch), epoch=epoch)
            rows.append(compute_errors(elements, truth.between(epoch, epoch + DAY)))
        print_medians(label, rows)


def measure_precise_orbits() -> None:
    print_row("Precise orbit", "Lead, days", "Ours, km", "SGP4", "Osculating")
    swarm = dm.read_ephemeris(sorted((folder() / "orbits/swarm-a-2019").glob("*.sp3")))[::12]
    for days in (2, 2.5, 3):
        epoch = swarm.epoch[0] + days * DAY
        elements = dm.fit_element_set(swarm.between(epoch + -2 * DAY, epoch), epoch=epoch)
        print_row(
            f"Swarm A, set fitted to {epoch.iso(0)}",
            "0 to 1",
            *compute_errors(elements, swarm.between(epoch, epoch + DAY)),
        )
    for name, number in (("starlette", 7646), ("ajisai", 16908), ("lares", 38077)):
        elements = dm.read_element_sets(folder() / "formats/active.tle", satellite=number)[0]
        truth = dm.read_ephemeris(folder() / f"tracking/laser/{name}/nsgf.orb.{name}.260418.v00.sp3.gz")
        truth = truth.between(end=truth.epoch[0] + DAY)
        print_row(name, (truth.epoch[0] - elements.epoch) / DAY, *compute_errors(elements, truth))


def measure_cost() -> None:
    sets = dm.read_catalogue(folder() / "formats/active.tle")[::50]
    dm.start_from(sets[0])
    before = time.process_time()
    results = [dm.start_from(elements) for elements in sets]
    middle = time.process_time()
    for start in results:
        dm.propagate(start.state, DAY, [*FIELD, dm.Drag(ATMOSPHERE, start.body)])
    start_ms, day_ms = 1e3 * np.diff([before, middle, time.process_time()]) / len(sets)
    unmatched_count = sum(note.code == "unmatched_element_set" for start in results for note in start.notes)
    print(f"{len(sets)} objects, {unmatched_count} unmatched; CPU ms: start {start_ms:.1f}, one day {day_ms:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    sections = {
        "single": measure_single_sets,
        "history": measure_histories,
        "simulated": measure_simulated_orbits,
        "precise": measure_precise_orbits,
        "cost": measure_cost,
    }
    for section in sys.argv[1:] or sections:
        sections[section]()
