"""Lifetimes under random solar cycles, ballistic coefficients and errors of the density model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dragmodel.decay import future
from dragmodel.decay.budget import Budget
from dragmodel.decay.calibration import AUTO, OFF
from dragmodel.decay.density_error import draw_error
from dragmodel.decay.ensemble import MISSION_VALUES, YEARLY_VALUES, Ensemble, kept_days
from dragmodel.decay.fingerprint import RunFingerprint
from dragmodel.decay.flight import Track
from dragmodel.decay.operations import fly
from dragmodel.decay.orbit import MeanStart, turned
from dragmodel.decay.study import BALLISTIC_SPREAD, Case, Study
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch
from dragmodel.parallel.journal import Row
from dragmodel.parallel.workers import Workers
from dragmodel.units import DAY, YEAR, Numeric, as_integer, as_number
from dragmodel.weather import SpaceWeather

DEFAULT_SAMPLES = 200
MOST_SAMPLES = 100_000
_MEAN_FLUX_REACH = 60 * DAY
_SUN, _DRAG, _ORBIT = range(3)
"""A sample's streams of random numbers."""


@dataclass(frozen=True, eq=False)
class _Sampler:
    """Runs the sample of a given number, whose random draws depend only on that and the seed."""

    case: Case
    floor: float
    horizon: float
    first_span: float
    """Indices cost time to draw, so they are drawn this far, and farther only for a sample that outlives them."""
    seed: int
    spread: float
    random_sun: bool

    def __call__(self, number: int) -> Row:
        span, start = min(self.first_span, self.horizon), self._start(number)
        while not (flown := self._run(number, start, span))[0].reentered and span < self.horizon:
            span = min(3 * span, self.horizon)
        track, budget = flown
        times = kept_days(track.days[-1], None if budget is None else budget.end_days)
        heights = [np.interp(times, track.days, km).round(2).tolist() for km in (track.perigee_km, track.apogee_km)]
        return {"lifetime_days": track.lifetime_days, "heights_km": heights} | (_costs(budget) if budget else {})

    def _start(self, number: int) -> MeanStart:
        case = self.case
        if case.typed is not None and case.typed.assumed:
            turns = np.random.default_rng([self.seed, number, _ORBIT]).random(2)
            return MeanStart.of(turned(case.typed, turns), case.dynamics.j2_r2)
        if case.covariance is None or case.start.state is None:
            return case.start
        random, state = np.random.default_rng([self.seed, number, _ORBIT]), case.start.state
        error = random.multivariate_normal(np.zeros(6), case.covariance, check_valid="ignore", method="eigh")
        return MeanStart.of(State(state.epoch, state.r + error[:3], state.v + error[3:]), case.dynamics.j2_r2)

    def _run(self, number: int, start: MeanStart, span: float) -> tuple[Track, Budget | None]:
        dynamics, epoch, atmosphere = self.case.dynamics, start.epoch, self.case.dynamics.drag.atmosphere
        if self.random_sun and atmosphere.weather is not None:
            weather = random_sun(atmosphere.weather, self.seed, number, epoch, span)
            dynamics = dynamics.with_atmosphere(atmosphere.with_weather(weather))
        random, height = np.random.default_rng([self.seed, number, _DRAG]), start.mean_orbit().perigee_km * 1e3
        draws = (height, self.case.calibrated_days, self.spread, atmosphere.error_model)
        error = draw_error(random, float(epoch.utc), span, *draws)
        return fly(start, dynamics.biased(error), self.case.plan, span, self.floor, nominal=False)


def random_sun(weather: SpaceWeather, seed: int, number: int, start: Epoch, seconds: float) -> SpaceWeather:
    """The weather of one sample."""
    return weather.random_future([seed, number, _SUN], start, start + seconds)


def run_samples(
    study: Study,
    case: Case,
    nominal: Track,
    samples: int,
    seed: int,
    spread: Numeric | None,
    workers: Workers,
    numbers: list[int] | None = None,
) -> Ensemble:
    """The first so many samples, or just those of these `numbers`."""
    count, seed = as_integer(samples, "samples", 1, MOST_SAMPLES), as_integer(seed, "seed", 0)
    if spread is None:
        spread = BALLISTIC_SPREAD if case.relative_error is None else min(case.relative_error, 2.0)
    spread = as_number(spread, "", "ballistic_spread", 0.0, 2.0)
    life, mission = float(nominal.days[-1]) * DAY, 0.0 if case.plan is None else max(case.plan.seconds, 0.0)
    first_span = 2 * life + 30 * DAY if life < mission or not mission else mission + 3 * (life - mission) + YEAR
    weather, epoch = case.dynamics.drag.atmosphere.weather, case.start.epoch
    reach = epoch + min(3 * max(first_span, mission), study.horizon) + _MEAN_FLUX_REACH
    chosen = study.scenario is not None or weather is None or weather.scenario is not None
    drawn = not chosen and "forecast" in future.kind_of_indices(weather, epoch, reach)
    angles = () if case.typed is None else case.typed.assumed
    keys = {"lifetime_days", "heights_km", *(() if case.plan is None else MISSION_VALUES + YEARLY_VALUES)}

    def own_settings() -> Row:
        orbit = f"{epoch.iso()} {np.hstack(case.start.elements).round(6).tolist()}"
        settings = {"run": "samples", "orbit": orbit, "seed": seed, "ballistic_spread": round(spread, 9)}
        covariance = {} if case.covariance is None else {"covariance": [f"{x:.6e}" for x in case.covariance.flat]}
        return settings | covariance | {"random_sun": drawn, "assumed_angles": angles}

    def times_used(position: int, row: Row) -> tuple[float, float]:
        last = epoch + (study.horizon if row["lifetime_days"] is None else row["lifetime_days"] * DAY)
        # A random Sun is drawn from the whole of the record.
        from_record = drawn and "forecast" in future.kind_of_indices(weather, epoch, last + _MEAN_FLUX_REACH)
        return -1e12 if from_record else float(epoch.utc), float(last.utc) + _MEAN_FLUX_REACH * from_record

    def is_row(row: Row) -> bool:
        return row.keys() == keys and _is_duration(row["lifetime_days"], study.horizon)

    fingerprint = RunFingerprint(
        study,
        case.dynamics,
        case.plan,
        epoch,
        calibrate_days=OFF if case.calibration is None else study.calibrate_days or AUTO,
        own=own_settings,
        is_row=is_row,
        times_used=times_used,
        get_apogee_km=lambda row: float(np.max(row["heights_km"])),
        has_estimated_drag=lambda row: case.dynamics.retained_bias is not None,
        calibrated_days=case.calibrated_days,
    )
    task = _Sampler(case, study.floor, study.horizon, first_span, seed, spread, drawn)
    rows = workers.map(task, range(count) if numbers is None else numbers, fingerprint)
    return Ensemble(
        _infinite_if_never(row["lifetime_days"] for row in rows),
        seed,
        spread,
        drawn,
        study.horizon_years,
        study.floor / 1e3,
        np.array([row["heights_km"] for row in rows]),
        angles,
        **({} if case.plan is None else _mission_arrays(rows, case.plan.seconds / DAY)),
    )


def _is_duration(days: Any, horizon: float) -> bool:
    return days is None or (isinstance(days, int | float) and 0 <= days <= horizon / DAY + 1)


def _costs(budget: Budget) -> Row:
    years = {year.year: year for year in budget.years}
    numbers = range(1, math.ceil(round(budget.end_days * DAY / YEAR, 9)) + 1) if years else ()
    row = {name: getattr(budget, name) for name in MISSION_VALUES}
    for name in YEARLY_VALUES:
        row[name] = [getattr(years[k], name.removeprefix("yearly_")) if k in years else 0.0 for k in numbers]
    return row


def _mission_arrays(rows: list[Row], days: float) -> dict[str, Any]:
    arrays: dict[str, Any] = {"mission_days": days, "dry_days": _infinite_if_never(row["dry_days"] for row in rows)}
    for name in (*MISSION_VALUES, *YEARLY_VALUES):
        values = [row[name] for row in rows]
        if name in YEARLY_VALUES:
            width = max(map(len, values))
            values = [own + [0.0] * (width - len(own)) for own in values]
        array = np.array(values, dtype=float)  # None becomes NaN
        arrays.setdefault(name, array if array.size and not np.isnan(array).any() else None)
    return arrays


def _infinite_if_never(days: Any) -> np.ndarray:
    """Infinite in place of None."""
    return np.array([np.inf if value is None else value for value in days])
