"""Quantities that hold still between evenly spaced times, such as the daily flux or the 3-hourly ap."""

import math
from dataclasses import dataclass

import numpy as np

from dragmodel.units import DAY, Floats


@dataclass(frozen=True, eq=False)
class StepSeries:
    """`values[k]` holds from `start + k * step` until the next. The first and the last hold on beyond the ends."""

    start: float
    step: float
    values: Floats

    @classmethod
    def constant(cls, value: float) -> StepSeries:
        return cls(0.0, DAY, np.array([float(value)]))

    def lagged(self, seconds: float) -> StepSeries:
        """The series that gives, at each time, this one's value so many seconds earlier."""
        return StepSeries(self.start + seconds, self.step, self.values)

    def at(self, time: Floats | float) -> Floats:
        return self.values.take(np.floor((np.asarray(time) - self.start) / self.step).astype(np.int64), mode="clip")

    def changes(self, start: float, end: float) -> Floats:
        """The times from `start` to `end` at which the value changes."""
        first = max(1, math.ceil((start - self.start) / self.step))
        last = min(len(self.values) - 1, math.floor((end - self.start) / self.step))
        positions = np.arange(first, last + 1)
        return self.start + self.step * positions[self.values[positions] != self.values[positions - 1]]
