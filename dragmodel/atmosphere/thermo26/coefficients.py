"""The fitted coefficients, which `tools/thermo26` makes. They are frozen: a later fit is a model of another name."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from dragmodel.atmosphere.thermo26.drivers import DRIVERS
from dragmodel.atmosphere.thermo26.shapes import SHAPES
from dragmodel.units import Floats

BUNDLED = Path(__file__).with_name("coefficients.csv")
OFFSET_TERM = ("window", "one")
Terms = Mapping[tuple[str, str], float]
"""A coefficient for each shape and driver."""


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Of the logarithm of the correction, and of the logarithm of its scatter."""

    density: Terms
    scatter: Terms
    offset: float = 0.0
    """Of the logarithm of the correction at 750 km; see `extrapolation`."""

    @cached_property
    def settings(self) -> dict[str, Floats | float]:
        """As the kernel reads them."""
        return {"density": _packed(self.density), "scatter": _packed(self.scatter), "offset": self.offset}


@cache
def bundled() -> Coefficients:
    parts: dict[str, dict[tuple[str, str], float]] = {"density": {}, "scatter": {}, "offset": {}}
    lines = (line for line in BUNDLED.read_text(encoding="utf-8").splitlines() if not line.startswith("#"))
    for row in csv.DictReader(lines):
        parts[row["part"]][row["shape"], row["driver"]] = float(row["value"])
    return Coefficients(parts["density"], parts["scatter"], parts["offset"][OFFSET_TERM])


def _packed(terms: Terms) -> Floats:
    table: list[float] = []
    for shape in SHAPES:
        count = max((k + 1 for k, driver in enumerate(DRIVERS) if (shape, driver) in terms), default=0)
        table += [count, *(terms.get((shape, driver), 0.0) for driver in DRIVERS[:count])]
    return np.array(table)
