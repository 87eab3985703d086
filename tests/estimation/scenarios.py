"""Seeded arcs with a random mix of orbits, noise, model errors and faults, each with its true answer."""

import warnings
from dataclasses import dataclass, field

import numpy as np

import dragmodel as dm
from dragmodel.forces.spans import Scaled
from tests.estimation.simulated import ATMOSPHERE, GUESS, START, TRUE_DRAG, other_forces, positions
from tests.estimation.simulated import truth as flown

SITES = [(49.1, 12.9), (-29.0, 115.3), (39.0, -76.8), (36.0, 140.0), (-25.9, 27.7), (-16.5, -71.5), (20.7, -156.3)]
STATIONS = [dm.Station(f"s{k}", *site) for k, site in enumerate(SITES)]


@dataclass
class Scenario:
    truth: dm.Ephemeris
    data: object
    faults: list
    burns: int = 0
    steps: int = 0
    body: dm.Cannonball = GUESS
    air: dm.Atmosphere = ATMOSPHERE
    options: dict = field(default_factory=dict)

    def fit(self):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dm.DragModelWarning)
            return dm.fit(self.data, dm.Drag(self.air, self.body), forces=other_forces(self.body), **self.options)

    def miss(self, result):
        """The RMS distance of the fitted orbit from the true one, m."""
        true = self.truth.between(result.state.epoch, result.final.epoch)
        true = true[:: 1 + len(true) // 60]
        return float(np.sqrt(3 * np.mean((result.at(true.epoch).r - true.r) ** 2)))


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _orbit(random, lowest_km):
    perigee = 6378e3 + 1e3 * _log_uniform(random, lowest_km, 1000)
    e = random.choice([0.001, 0.001, 0.01, 0.1, 0.7], p=[0.4, 0.3, 0.15, 0.1, 0.05])
    return dm.State.from_elements(START.epoch, perigee / (1 - e), e, *random.uniform(0, [110, 360, 360, 360]))


def _true_forces(random, seconds, faults):
    """What the fit's forces lack is named in `faults`."""
    forces, drag = other_forces(), TRUE_DRAG
    if random.random() < 0.4:
        faults.append("storm")
        edges = START.epoch + np.sort(random.uniform(0, seconds, 2))
        drag = Scaled(drag, np.array([1.0, random.choice([0.5, 1.3, 2.0, 4.0]), 1.0]), edges)
    if random.random() < 0.4:
        faults.append("small forces")
        edges = START.epoch + np.arange(1500.0, seconds, 1500.0)
        terms = random.normal(0, _log_uniform(random, 1e-8, 3e-7), (3, len(edges) + 1, 3))
        forces.append(dm.EmpiricalAcceleration(*terms, boundaries=edges))
    return [*forces, drag]


def of_positions(seed):
    random, faults = np.random.default_rng(seed), []
    hours, step = [(6, 30), (6, 60), (12, 60), (12, 60), (24, 120), (24, 600), (24, 1500)][random.integers(7)]
    seconds, noise = hours * 3600.0, _log_uniform(random, 0.003, 30)
    forces, kind = _true_forces(random, seconds, faults), random.choice(["none", "burn", "burns", "clock", "step"])
    times = np.sort(random.uniform(0.15, 0.85, {"burn": 1, "burns": 2}.get(kind, 0))) * seconds
    for time in times:
        delta_v = random.normal(size=3) * [0.3, 1, 0.3] * _log_uniform(random, 2e-3, 20)
        length = random.choice([0, 0, 60, 400])
        thrust = length and dm.Thrust(START.epoch + time, length, delta_v / length * GUESS.mass_kg, GUESS.mass_kg)
        forces.append(thrust or dm.Burn(START.epoch + time, delta_v))
    truth = dm.propagate(_orbit(random, 260), seconds, forces, step=step).ephemeris
    count = len(truth)
    r, epoch = random.normal(truth.r, noise), truth.epoch
    later = np.arange(count) >= random.uniform(0.15, 0.85) * count
    if kind == "step":
        first, size = truth[int(later.argmax())], max(noise * _log_uniform(random, 3, 300), 2.0)
        other = dm.State(first.epoch, random.normal(first.r, size), first.v)
        r[later] += dm.propagate(other, epoch[later], forces).r - truth.r[later]
    if random.random() < 0.3:
        faults.append("outliers")
        rows = random.choice(count, 1 + count // 40)
        r[rows] += random.normal(size=(len(rows), 3)) * noise * _log_uniform(random, 20, 1e4)
    r = dm.Ephemeris(epoch, r).in_frame("ITRF")[0]
    if kind == "clock":
        epoch = epoch + later * random.choice([-1, 1]) * _log_uniform(random, 1e-3, 0.9)
    data = dm.Ephemeris(epoch, r, frame="ITRF")
    if random.random() < 0.35:
        faults.append("gap")
        first = random.uniform(0.1, 0.75) * count
        data = data[np.abs(np.arange(count) - first - count / 16) > count / 16]
    body = GUESS.replace(mass_kg=100 * random.choice([1, 1, 1, 1, 0.01, 0.1, 10]))
    return Scenario(truth, data, [str(kind), *faults], len(times), int(kind in ("clock", "step")), body)


def of_tracking(seed):
    random, faults = np.random.default_rng(seed), []
    seconds = 3600.0 * random.choice([18, 24, 48])
    truth = dm.propagate(_orbit(random, 330), seconds, _true_forces(random, seconds, faults), step=30).ephemeris
    stations = [STATIONS[k] for k in random.permutation(len(STATIONS))[: random.choice([2, 4, 7])]]
    name, sigma = ("range", "range_sigma_m") if random.random() < 0.7 else ("range_rate", "range_rate_sigma_m_s")
    noise = _log_uniform(random, 0.01, 10) * (1 if name == "range" else 0.01)
    clean = dm.simulate_tracking(truth, stations, seed=seed, **{sigma: noise})
    clean = clean[random.random(len(clean)) < min(1, 700 / len(clean))]
    values = np.array(clean.range_m if name == "range" else clean.range_rate_m_s)
    own, options = np.array([station == stations[0] for station in clean.stations]), {}
    for fault in random.choice(["outliers", "noisy station", "biased station", "bad pass", "biases"], 2, replace=False):
        size = noise * _log_uniform(random, 10, 1e3)
        if random.random() < 0.4:
            continue
        faults.append(str(fault))
        if fault == "biases":
            values += random.normal(0, size, clean.passes.max() + 1)[clean.passes]
            options["bias"] = "pass"
        elif fault in ("outliers", "noisy station"):
            errors = random.normal(0, size, len(own))
            values += errors * (own if fault != "outliers" else random.random(len(own)) < 0.05)
        else:
            values += size * (own if fault == "biased station" else clean.passes == random.choice(clean.passes))
    keyword = "range_m" if name == "range" else "range_rate_m_s"
    data = dm.Tracking(clean.epoch, clean.stations, **{keyword: values, sigma: noise})
    error, first = _log_uniform(random, 100, 2e4), truth[0]
    guess = dm.State(first.epoch, random.normal(first.r, error), random.normal(first.v, error / 1e3))
    if random.random() < 0.4:
        faults.append("ephemeris as a guess")
        guess = dm.propagate(guess, seconds, other_forces(), step=60).ephemeris
    return Scenario(truth, data, [name, *faults], options={"initial": guess, **options})


def of_re_entry(seed):
    """The last day or less, fitted under other indices than the true ones."""
    random = np.random.default_rng(seed)
    elements = 6378e3 + random.uniform(165e3, 205e3), random.uniform(0, 0.002), random.uniform(20, 100)
    fall = flown(24, 30.0, dm.State.from_elements(START.epoch, *elements))
    air = ATMOSPHERE.with_weather(dm.SpaceWeather.constant(f107=random.uniform(70, 250), ap=random.uniform(2, 100)))
    return Scenario(fall, positions(fall, 1.0), ["wrong air"], air=air, options={"cr_sigma": 0})
