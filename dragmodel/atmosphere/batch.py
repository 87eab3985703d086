"""Sampling any number of points in chunks, which bounds the memory, feeds threads and lets Ctrl-C through."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.air import Air
from dragmodel.atmosphere.batch_kernel import POINT_RESULT_ROWS, sample_point, sample_points
from dragmodel.errors import Diagnostic, RangeError
from dragmodel.numerics.callback import raise_pending
from dragmodel.numerics.routine import Bound
from dragmodel.units import Floats

_CHUNK = 16384
_CHUNKS_WORTH_THREADS = 4


def sample(
    sampler: Bound,
    detail: int,
    wanted: Sequence[int],
    points: tuple[Floats, Floats, Floats, Floats],
    shape: tuple[int, ...],
    threads: int | None,
) -> Floats:
    """The `wanted` rows of the air at `points` (utc, alt_km, lat_deg, lon_deg), which broadcast to `shape`."""
    count = math.prod(shape)
    results = np.empty((len(wanted), count))
    row_numbers = np.array(wanted)

    def run(start: int) -> None:
        size = min(_CHUNK, count - start)
        utc, alt_km, lat_deg, lon_deg = (_chunk(values, shape, start, size) for values in points)
        if not sample_points(sampler.handle, detail, utc, alt_km, lat_deg, lon_deg, row_numbers, results, start, size):
            raise_pending()
            bad = int(np.argmin(np.isfinite(results[:, start : start + size]).all(axis=0)))
            height, latitude = (values[min(bad, len(values) - 1)] for values in (alt_km, lat_deg))
            raise RangeError(
                f"the atmosphere has no finite value at alt_km = {height:g}, lat_deg = {latitude:g}: "
                "the indices may lie outside what the model can represent"
            )

    starts = range(0, count, _CHUNK)
    workers = threads or numba.config.NUMBA_NUM_THREADS
    if workers > 1 and len(starts) >= _CHUNKS_WORTH_THREADS:
        with ThreadPoolExecutor(workers) as pool:
            # Threads work far apart, or they would wait for each other to map the same new page of the results.
            share = math.ceil(len(starts) / workers)
            list(pool.map(run, [start for k in range(share) for start in starts[k::share]]))
    else:
        for start in starts:
            run(start)
    return results.reshape(len(wanted), *shape)


def point_sampler(
    sampler: Bound, result: type[Air], detail: int, fields: Mapping[str, int], species: Sequence[str]
) -> Callable[[float, float, float, float, tuple[Diagnostic, ...]], Air | None]:
    """A function from one point and its assumptions to the air, with no array on the way.

    It gives None where a value is not finite, so that `sample` can say why.
    """
    named = [(name, POINT_RESULT_ROWS.index(row)) for name, row in fields.items()]
    gases = [(name, POINT_RESULT_ROWS.index(rows.SPECIES_ROWS[name])) for name in species]

    def air_at(
        utc: float, alt_km: float, lat_deg: float, lon_deg: float, assumptions: tuple[Diagnostic, ...]
    ) -> Air | None:
        values = sample_point(sampler.handle, detail, utc, alt_km, lat_deg, lon_deg)
        if not math.isfinite(sum(values)):
            raise_pending()
            return None
        air, numbers = object.__new__(result), {}  # a frozen dataclass's __init__ would take longer than the model
        attributes = air.__dict__
        for name, place in named:
            attributes[name] = values[place]
        for name, place in gases:
            numbers[name] = values[place]
        attributes["number_density"], attributes["assumptions"] = numbers, assumptions
        return air

    return air_at


def _chunk(values: Floats, shape: tuple[int, ...], start: int, size: int) -> Floats:
    """Always contiguous and read-only, so that the kernel compiles for one type."""
    if values.size == 1:
        chunk = values.reshape(1)
    elif values.shape == shape and (values.ndim == 1 or values.flags.c_contiguous):
        chunk = values.reshape(-1)[start : start + size]
    else:
        chunk = np.broadcast_to(values, shape).flat[start : start + size]
    if not (chunk.flags.c_contiguous and chunk.flags.aligned):
        chunk = chunk.copy()
    chunk.flags.writeable = False
    return chunk
