"""How fits fare on seeded arcs with random orbits, noise, errors of the forces and faults.

python -m benchmarks.fit_scenarios

The heuristics were chosen on seeds under 1,000, and these are others.
"""

from collections import Counter

import dragmodel as dm
from benchmarks.shared_arcs import print_row
from tests.estimation import scenarios

COUNTS = {scenarios.of_positions: 240, scenarios.of_tracking: 120, scenarios.of_re_entry: 20}
OUTCOMES = ("Right", "Something missed", "A false burn or step", "Failed, and said so")


def outcome(scenario: scenarios.Scenario) -> str:
    try:
        fit = scenario.fit()
    except dm.DragModelError:
        return OUTCOMES[3]
    if not fit.converged:
        return OUTCOMES[3]
    if len(fit.manoeuvres) > scenario.burns or len(fit.steps) > scenario.steps:
        return OUTCOMES[2]
    return OUTCOMES[len(fit.manoeuvres) + len(fit.steps) < scenario.burns + scenario.steps]


if __name__ == "__main__":
    tallies: dict[str, Counter[str]] = {}
    for make, count in COUNTS.items():
        for seed in range(1000, 1000 + count):
            try:
                scenario = make(seed)
            except dm.DragModelError:  # no station sees the satellite
                continue
            tallies.setdefault(scenario.faults[0], Counter())[outcome(scenario)] += 1
    print_row("Arcs", *OUTCOMES)
    for kind, tally in sorted(tallies.items()):
        print_row(kind, *(tally[name] for name in OUTCOMES))
