"""The fit's equations, linearised about a trial orbit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dragmodel.earth.state import GM
from dragmodel.estimation.measurements.interface import Measurement
from dragmodel.estimation.solver.parameters import CD
from dragmodel.estimation.solver.shooting import Orbit
from dragmodel.units import Floats


@dataclass(frozen=True, eq=False)
class Comparison:
    """One kind of measurement against the trial orbit."""

    measurement: Measurement
    shares: list[slice]
    """Each segment's measurements."""
    states: Floats
    residuals: Floats
    """(m, k), less `biases`."""
    design: Floats
    """(m, k, COLUMNS): partials in the variables of the segment that a time falls in."""
    biases: Floats

    def change(self, corrections: Floats) -> Floats:
        """(m, k): what corrections to the segments add to the computed values."""
        return np.concatenate([self.design[share] @ row for share, row in zip(self.shares, corrections, strict=True)])

    def bias_effect(self, values: Floats) -> Floats:
        return self.measurement.bias_effect(values)[: len(self.residuals)]


@dataclass(frozen=True, eq=False)
class Linearisation:
    orbit: Orbit
    comparisons: tuple[Comparison, ...]
    ends: Floats
    """(segments, 6): each segment's last state."""
    transitions: Floats
    """(segments, 6, COLUMNS): its derivatives."""

    @classmethod
    def about(
        cls, orbit: Orbit, measurements: Sequence[Measurement], biases: Sequence[Floats] | None = None
    ) -> Linearisation:
        """With the measurements up to the orbit's end."""
        times = [kind.seconds[: np.searchsorted(kind.seconds, orbit.nodes[-1], side="right")] for kind in measurements]
        seconds = np.unique(np.concatenate(times))
        shares = orbit.shares(seconds)
        legs = [orbit.integrate(k, np.append(seconds[share], orbit.nodes[k + 1])) for k, share in enumerate(shares)]
        states, derivatives = (np.concatenate([leg[part][:-1] for leg in legs]) for part in (0, 1))
        comparisons = []
        for k, (kind, own) in enumerate(zip(measurements, times, strict=True)):
            rows, values = np.searchsorted(seconds, own), biases[k] if biases else np.zeros(len(kind.biases))
            residuals, by_state = kind.compare(states[rows])
            residuals = residuals - kind.bias_effect(values)[: len(own)]
            comparisons.append(
                Comparison(kind, orbit.shares(own), states[rows], residuals, by_state @ derivatives[rows], values)
            )
        ends, transitions = (np.array([leg[part][-1] for leg in legs]) for part in (0, 1))
        return cls(orbit, tuple(comparisons), ends, transitions)

    @property
    def defects(self) -> Floats:
        """(segments - 1, 6): how far each segment ends from the start of the next."""
        return self.ends[:-1] - self.orbit.variables[1:, :6]

    @property
    def drag_per_cd(self) -> Floats:
        """Each segment's mean deceleration for a Cd of one, from the energy that it loses."""
        return -speed_equivalent(self.ends, self.transitions[:, :, 6 + CD]) / np.diff(self.orbit.nodes)


def speed_equivalent(states: Floats, changes: Floats) -> Floats:
    """The along-track impulse (m/s) that changes the energy as much as a small change of the state does."""
    r, v = states[..., :3], states[..., 3:6]
    potential = GM * (r * changes[..., :3]).sum(-1) / np.linalg.norm(r, axis=-1) ** 3
    return (potential + (v * changes[..., 3:]).sum(-1)) / np.linalg.norm(v, axis=-1)
