"""Carrying the present level of the indices into a forecast, so that the two meet without a step."""

from typing import NamedTuple

import numpy as np

from dragmodel.errors import Diagnostic
from dragmodel.units import Floats
from dragmodel.weather.record import AP_RANGE, FLUX_RANGE, Record, date_of

LEAD = 365
"""A forecast also gives so many days before it starts, to be compared with the record."""


class Memory(NamedTuple):
    """How long an index remembers its level.

    Each of `spans` is the days that the level is averaged over, and the days after which it is forgotten. Levels are
    compared as ratios of the excess over `floor`.
    """

    floor: float
    spans: tuple[tuple[int, int], ...]


BRIEF = (Memory(0.0, ((27, 90), (1, 10))), Memory(-5.0, ((27, 90),)))
"""For flux and Ap, when the forecast is meant to be taken at its word."""
LASTING = (Memory(55.0, ((LEAD, 1460), (81, 330), (27, 40), (1, 10))), Memory(-5.0, ((LEAD, 1460), (27, 80))))
"""When the forecast is only a pattern: a strong cycle stays strong for years, and an active month for months."""


def continuation(past: Record, f107: Floats, ap: Floats, memory: tuple[Memory, Memory], name: str) -> Record:
    """The days after `past`, from a forecast whose arrays start `LEAD` days earlier."""
    flux = np.clip(_joined(past.f107, f107, memory[0]), *FLUX_RANGE)
    activity = np.clip(_joined(past.ap_daily, ap, memory[1]), *AP_RANGE)
    start = date_of(past.last_day + 1)
    diagnostic = Diagnostic("weather_scenario", f"the indices from {start} are {name}", start=start, scenario=name)
    return Record.long_range(past.last_day + 1, flux, activity, diagnostic)


def _joined(past: Floats, forecast: Floats, memory: Memory) -> Floats:
    future = forecast[LEAD:].copy()
    reach = min(memory.spans[0][1], len(future))
    elapsed, log_gain, explained = np.arange(1.0, reach + 1), np.zeros(reach), 0.0
    for window, lifetime in memory.spans:
        seen, expected = (max(values[-window:].mean() - memory.floor, 1.0) for values in (past, forecast[:LEAD]))
        departure = np.log(seen / expected)
        log_gain[:lifetime] += (departure - explained) * np.cos(np.pi / 2 * elapsed[:lifetime] / lifetime) ** 2
        explained = departure
    future[:reach] += (future[:reach] - memory.floor) * np.expm1(log_gain)
    return future
