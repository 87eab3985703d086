"""The bisection behind the inverse questions, and its answer."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dragmodel.decay.dynamics import Dynamics
from dragmodel.decay.mission import Mission
from dragmodel.decay.monte_carlo import DEFAULT_SAMPLES, MOST_SAMPLES, run_samples
from dragmodel.decay.opening import AnyDrag, AnyOrbit, Opening
from dragmodel.decay.result import Lifetime
from dragmodel.decay.single import study_one
from dragmodel.decay.study import Study
from dragmodel.errors import Diagnostic, RangeError, warn_of
from dragmodel.parallel.workers import Workers
from dragmodel.propagation.propagator import LONGEST_RUN
from dragmodel.units import YEAR, Numeric, as_integer, as_number, as_positive

_RESOLUTION = 2e-4
"""Of the answer's logarithm: 100 m at a height of 500 km."""
_COARSER = 10
"""A lifetime depends ten times less steeply on an area or a delta-v than on a height."""
_FEWEST_LATE_SAMPLES = 9.5
SAMPLE_KEYWORDS = ("samples", "seed", "ballistic_spread", "workers", "scheduler", "progress")

type Mask = NDArray[np.bool_]
type Trial = tuple[Opening, Dynamics, Mission | None]


@dataclass(frozen=True, eq=False)
class DisposalLimit:
    """The answer to an inverse question: the case that only just comes down in time.

    Parameters
    ----------
    years : float
        The time allowed: from the mission's end if there is a mission, and otherwise from the start.
    probability : float or None
        The share of the Monte Carlo samples that had to meet it; None for the nominal run.
    alt_km : float
        The mean perigee at the start.
    area_m2 : float
        The spacecraft's area at the start.
    lifetime : Lifetime
        The study of that case.
    area_after_m2 : float or None
        Its area after the mission, if that changes.
    disposal_m_s : float or None
        The delta-v of the disposal, if there is one.
    solved : str
        Which of those four attributes was sought.

    Examples
    --------
    >>> limit = dm.highest_orbit(2, dm.Cannonball(100, 1.0), 51.6, "2012-01-01")
    >>> limit.solved, round(limit.lifetime.lifetime_years, 1)
    ('alt_km', 2.0)
    """

    years: float
    probability: float | None
    alt_km: float
    area_m2: float
    lifetime: Lifetime
    area_after_m2: float | None = None
    disposal_m_s: float | None = None
    solved: str = "alt_km"

    def summary(self) -> dict[str, Any]:
        """Plain values, as ``--json`` prints them."""
        return {name: value for name, value in vars(self).items() if name != "lifetime"} | self.lifetime.summary()

    def __repr__(self) -> str:
        chance = "" if self.probability is None else f" with probability {self.probability:g}"
        parts = [f"{self.alt_km:.1f} km and {self.area_m2:.4g} m2"]
        parts += [] if self.area_after_m2 is None else [f"then {self.area_after_m2:.4g} m2"]
        parts += [] if self.disposal_m_s is None else [f"a disposal of {self.disposal_m_s:.4g} m/s"]
        after = "" if self.lifetime.budget is None else " after the mission"
        return f"DisposalLimit({', '.join(parts)}, for {self.years:g} years{after}{chance})"


class Search:
    """Bisection, since a lifetime jumps by years where it just outlasts a solar maximum."""

    def __init__(self, years: Numeric, probability: Numeric | None, study: Study, options: dict[str, Any]) -> None:
        self.years = as_positive(years, "yr", "years", LONGEST_RUN / YEAR)
        self.probability = None if probability is None else as_number(probability, "", "probability", 0.001, 1.0)
        self.study = study
        self.samples = options.get("samples") or (0 if probability is None else DEFAULT_SAMPLES)
        self.judged = 1 if probability is None else as_integer(self.samples, "samples", 1, MOST_SAMPLES)
        """How many runs decide a trial."""
        self.draws = (options.get("seed", 0), options.get("ballistic_spread"))
        self.workers = Workers(options.get("workers"), options.get("scheduler"))
        self.progress = options.get("progress") or (lambda done, total: None)
        self.deadline = self.years
        """In years from the start."""

    @classmethod
    def of_orbit(
        cls, years: Numeric, probability: Numeric | None, orbit: AnyOrbit, drag: AnyDrag, options: dict[str, Any]
    ) -> tuple[Search, Opening]:
        study, opening = Study.from_orbit(orbit, drag, options, SAMPLE_KEYWORDS)
        study.calibrations = {}
        return cls(years, probability, study, options), opening

    def solve(
        self,
        trial: Callable[[float], Trial],
        easy: float,
        hard: float,
        attribute: str,
        quantity: str,
        unit: str,
        unaided: Trial | None = None,
    ) -> DisposalLimit:
        """The value nearest `hard` whose trial comes down in time, unless the `unaided` case does."""
        plan = (
            self._study(trial(hard), self.study.horizon_years).case(trial(hard)[0]).plan if self.study.mission else None
        )
        self.deadline = self.years + (0.0 if plan is None else plan.seconds / YEAR)
        in_time = f"within {self.years:g} years" + ("" if plan is None else " of the mission's end")
        if not 0 < self.deadline <= LONGEST_RUN / YEAR:
            raise RangeError(f"a deadline {in_time} is outside the run, at {self.deadline:.4g} years from its start")
        if unaided is not None and self._meets(unaided):
            note = Diagnostic("deadline_met_unaided", f"it comes down {in_time} with no {quantity}", solved=attribute)
            return self._answer(unaided, self._result(unaided), attribute, [note])
        if self._meets(trial(hard)):
            raise RangeError(f"it comes down {in_time} at any {quantity}, even {hard:.6g} {unit}")

        resolution = _RESOLUTION if unaided is None else _COARSER * _RESOLUTION
        rounds = math.ceil(math.log2(max(abs(math.log(hard / easy)) / resolution, 1.0)))
        met, at_met, at_hard = [easy], np.ones(self.judged, dtype=bool), np.zeros(self.judged, dtype=bool)
        for done in range(rounds):
            # A sample that fares alike at both ends of the bracket does so between them, and need not run again.
            middle = math.sqrt(met[-1] * hard)
            down = self._down(trial(middle), at_hard, at_met)
            if self._is_enough(down):
                met, at_met = [*met, middle], down
            else:
                hard, at_hard = middle, down
            self.progress(done + 1, rounds)
        for value in reversed(met):  # in case a sample was not so regular
            if (value != easy or self._meets(trial(easy))) and self._is_met(result := self._result(trial(value))):
                return self._answer(trial(value), result, attribute, [])
        tank = None if self.study.mission is None else self.study.mission.propellant_kg
        most = f"all that the tank of {tank:g} kg has left" if tank and unit == "m/s" else f"{easy:.6g} {unit}"
        raise RangeError(f"no {quantity} brings it down {in_time}, not even {most}")

    def _result(self, trial: Trial) -> Lifetime:
        study = self._study(trial, max(self.study.horizon_years, self.deadline))
        return study_one(study, trial[0], self.samples, *self.draws, self.workers)

    def _answer(self, trial: Trial, result: Lifetime, attribute: str, notes: list[Diagnostic]) -> DisposalLimit:
        if self.probability is not None and self.samples * (1 - self.probability) < _FEWEST_LATE_SAMPLES:
            message = f"{self.samples} samples are too few to fix a probability of {self.probability:g} well"
            notes = [*notes, Diagnostic("too_few_samples", message, samples=self.samples, probability=self.probability)]
        result, mission = replace(result, assumptions=warn_of([*notes, *result.assumptions])), trial[2]
        after = (None, None) if mission is None else (mission.area_after_m2, mission.disposal_m_s)
        start = (result.orbit.perigee_km, result.body.area_m2)
        return DisposalLimit(self.years, self.probability, *start, result, *after, attribute)

    def _meets(self, trial: Trial) -> bool:
        return self._is_enough(self._down(trial, np.zeros(self.judged, dtype=bool), np.ones(self.judged, dtype=bool)))

    def _down(self, trial: Trial, sure: Mask, possible: Mask) -> Mask:
        """Which samples are down by the deadline, given those that are `sure` to be and those that may.

        Once too many have failed, the rest are not run, and count as not down. With no probability there is just the
        nominal run.
        """
        study = self._study(trial, self.deadline)
        case = study.case(trial[0])
        track, _ = study.run(case)
        if self.probability is None:
            return np.array([track.reentered])
        down, possible = sure.copy(), possible.copy()
        for numbers in np.array_split(np.flatnonzero(possible & ~sure), [max(self.judged // 4, 1)]):
            if len(numbers) and self._is_enough(possible):
                ensemble = run_samples(study, case, track, self.samples, *self.draws, self.workers, numbers.tolist())
                down[numbers] = possible[numbers] = np.isfinite(ensemble.lifetime_days)
        return down

    def _is_enough(self, down: Mask) -> bool:
        return bool(down.mean() >= (self.probability or 1.0))

    def _is_met(self, result: Lifetime) -> bool:
        if self.probability is None or result.ensemble is None:
            return result.comes_down_within(self.deadline)
        return result.ensemble.probability_within(self.deadline) >= self.probability

    def _study(self, trial: Trial, horizon_years: float) -> Study:
        study = copy.copy(self.study)
        _, study.dynamics, study.mission = trial
        study.horizon_years = horizon_years
        return study
