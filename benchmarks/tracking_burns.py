"""How often a default fit of tracking finds an undeclared burn, and how often it reports one that did not occur.

python -m benchmarks.tracking_burns [burns] [false-alarms] [SEED_COUNT]
"""

import sys
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

import dragmodel as dm
from benchmarks.shared_arcs import print_row

DAY = 86400.0
STATIONS = (dm.Station("N", 49.1, 12.9, 660), dm.Station("S", -29.0, 115.3), dm.Station("W", 39.0, -76.8))
GRAVITY = dm.Gravity(4)
BODY = dm.Cannonball(100, 1.0, cd=2.2)
DRAG = dm.Drag(dm.NRLMSISE00(dm.SpaceWeather.constant(150, 150, 15)), BODY)
RANGES = {"range_sigma_m": 1.0}
RANGE_RATES = {"range_rate_sigma_m_s": 0.01}
PREDICTION_HOURS = 12


@dataclass(frozen=True)
class Scenario:
    """A simulated arc. The seed selects the orbit's plane and phase, the burns' times and signs, and the noise."""

    delta_v_m_s: float = 0.02
    direction: tuple[float, float, float] | None = (0, 1, 0)
    """Radial, along-track and cross-track; None for a random one."""
    intervals: tuple[tuple[float, float], ...] = ((0.3, 0.7),)
    """For each burn, the fractions of the measurements between which it lies."""
    sigmas: dict[str, float] = field(default_factory=RANGES.copy)
    stations: tuple[dm.Station, ...] = STATIONS
    days: float = 2.0
    alt_km: float = 500.0
    start: str = "2024-02-19"
    true_drag: dm.Drag = DRAG
    true_gravity: dm.Gravity = GRAVITY


def simulate_arc(scenario: Scenario, seed: int) -> tuple[dm.Tracking, dm.Ephemeris, dm.Ephemeris, list[dm.Burn]]:
    """Return the tracking, a first guess without the burns, the true orbit and the burns."""
    generator = np.random.default_rng(seed)
    angles = generator.uniform([52, 0, 0, 0], [98, 360, 360, 360])
    state = dm.State.from_elements(scenario.start, 6378e3 + 1e3 * scenario.alt_km, 0.002, *angles)
    duration = scenario.days * DAY
    forces = [scenario.true_gravity, scenario.true_drag]
    guess = dm.propagate(state, duration, forces, step=30).ephemeris
    seconds = dm.simulate_tracking(guess, list(scenario.stations), **scenario.sigmas).epoch - state.epoch
    burns = []
    for interval in scenario.intervals:
        direction = generator.normal(size=3) * (1 if scenario.direction is None else np.array(scenario.direction))
        time = state.epoch + generator.uniform(*np.quantile(seconds, interval))
        burns.append(dm.Burn(time, scenario.delta_v_m_s * direction / np.linalg.norm(direction)))
    truth = dm.propagate(state, duration + PREDICTION_HOURS * 3600, [*forces, *burns], step=30).ephemeris
    arc = truth.between(end=state.epoch + duration)
    return dm.simulate_tracking(arc, list(scenario.stations), seed=seed, **scenario.sigmas), guess, truth, burns


def compute_prediction_error(fit: dm.Fit, truth: dm.Ephemeris) -> tuple[float, float]:
    """Return the position error at the end of a prediction in metres, and in units of its sigma."""
    prediction = fit.predict(PREDICTION_HOURS)
    error = float(np.linalg.norm(prediction.ephemeris.r[-1] - truth.at(prediction.ephemeris.epoch[-1]).r))
    return error, error / float(np.linalg.norm(prediction.sigma_m[-1]))


def is_detected(fit: dm.Fit, burn: dm.Burn) -> bool:
    return any(manoeuvre.earliest <= burn.start <= manoeuvre.latest for manoeuvre in fit.manoeuvres)


def build_storm_drag() -> dm.Drag:
    """Return the drag under the observed indices, which a fit under constant indices cannot follow."""
    return dm.Drag(dm.Thermo26(), BODY)


BURN_SCENARIOS = {
    "2 cm/s along-track": Scenario(),
    "5 mm/s along-track": Scenario(0.005),
    "20 cm/s along-track": Scenario(0.2),
    "2 m/s along-track": Scenario(2.0),
    "10 m/s in any direction": Scenario(10.0, None),
    "5 cm/s radial": Scenario(0.05, (1, 0, 0)),
    "5 cm/s cross-track": Scenario(0.05, (0, 0, 1)),
    "2 cm/s, early": Scenario(intervals=((0.07, 0.2),)),
    "2 cm/s, late": Scenario(intervals=((0.8, 0.93),)),
    "Two of 5 cm/s in any direction": Scenario(0.05, None, ((0.2, 0.4), (0.6, 0.8))),
    "2 cm/s, range rates": Scenario(sigmas=RANGE_RATES),
    "2 cm/s, ranges and range rates": Scenario(sigmas=RANGES | RANGE_RATES),
    "10 cm/s, one station, five days": Scenario(0.1, stations=STATIONS[:1], days=5),
    "5 cm/s, density error": Scenario(0.05, true_drag=build_storm_drag()),
}
STORM = Scenario(intervals=(), true_drag=build_storm_drag(), start="2024-05-09T12:00")
BURN_FREE_SCENARIOS = {
    "No model error": Scenario(intervals=()),
    "Density error": replace(STORM, start="2024-02-19"),
    "The storm of May 2024, 500 km": STORM,
    "The same at 350 km": replace(STORM, alt_km=350),
    "The same, range rates": replace(STORM, sigmas=RANGE_RATES),
    "The same, one station, five days": replace(STORM, stations=STATIONS[:1], days=5),
    "Gravity of degree 20, fitted with 4": Scenario(intervals=(), true_gravity=dm.Gravity(20)),
}


def measure_burns(seed_count: int) -> None:
    columns = "Found", "Extra", "Not converged", "Station blamed", "Median error, m", "Within 3 sigma"
    print_row("Burn", *columns)
    for title, scenario in BURN_SCENARIOS.items():
        rows, errors = [], []
        for seed in range(seed_count):
            tracking, guess, truth, burns = simulate_arc(scenario, seed)
            fit = dm.fit(tracking, DRAG, forces=[GRAVITY], initial=guess)
            is_found = all(is_detected(fit, burn) for burn in burns)
            errors += [compute_prediction_error(fit, truth)] if fit.converged else []
            is_blamed = fit.converged and bool(fit.tracking.bad_stations)
            rows.append([is_found, len(fit.manoeuvres) > len(burns), not fit.converged, is_blamed])
        metres, sigmas = np.reshape(errors, (-1, 2)).T
        print_row(title, *np.sum(rows, axis=0), float(np.median(metres)), np.count_nonzero(sigmas < 3))


def measure_false_alarms(seed_count: int) -> None:
    print_row("Arc", "Fits with a false burn", "Not converged")
    for title, scenario in BURN_FREE_SCENARIOS.items():
        arcs = (simulate_arc(scenario, seed) for seed in range(seed_count))
        fits = [dm.fit(tracking, DRAG, forces=[GRAVITY], initial=guess) for tracking, guess, *_ in arcs]
        print_row(title, sum(bool(fit.manoeuvres) for fit in fits), sum(not fit.converged for fit in fits))


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    parts = {"burns": measure_burns, "false-alarms": measure_false_alarms}
    count = next((int(word) for word in sys.argv[1:] if word.isdigit()), 20)
    for part in [word for word in sys.argv[1:] if not word.isdigit()] or parts:
        parts[part](count)
