"""Tables for summing spherical harmonics, and their derivatives in Cartesian coordinates.

A potential is Re sum K[n, m] E[n, m], where K = C - iS holds the fully normalised coefficients and E are the solid
harmonics (R/r)^(n+1) P[n, m](sin latitude) exp(i m longitude). A derivative in x, y or z is another such series, one
degree higher (Cunningham 1970). So the acceleration and its gradient are differentiated once, here, and the kernel
only sums series. Nothing is singular at the poles.
"""

import numpy as np
from numpy.typing import NDArray

from dragmodel.units import Floats

type Coefficients = NDArray[np.complex128]
"""K[..., n, m], for degrees and orders from zero."""


def gradient(series: Coefficients) -> Coefficients:
    """The series of the derivatives in x, y and z, in units of the reference radius, along a new first axis."""
    n, m = np.indices(series.shape[-2:]).astype(float)
    series = np.where(m == 0, series.real, series)
    below, level, above = _ladder(n, m)
    raised, lowered, vertical = np.zeros((3, *series.shape[:-2], *np.add(series.shape[-2:], 1)), dtype=complex)
    vertical[..., 1:, :-1] = level * series
    raised[..., 1:, 1:] = above * series
    lowered[..., 1:, :-2] = (below * series)[..., 1:]
    return np.stack([(raised + lowered) / 2, (raised - lowered) / 2j, vertical])


def summation_table(three_series: Coefficients) -> Floats:
    """One row for each term, by order and then degree: the recursion's constant, then C and S of each series.

    The kernel runs the recursion q[n + 1] = t q[n] - b (R/r)^2 q[n - 1] from q[m] = 1, with t = z R / r^2. The factors
    that turn q into the normalised function are folded into the coefficients.
    """
    n, m = np.indices(three_series.shape[-2:]).astype(float)
    scaled = three_series * _normalising(n, m)
    columns = [_recursion(n, m), *(part for one in scaled for part in (one.real, -one.imag))]
    return np.stack([column.T[(n >= m).T] for column in columns], axis=-1)


def weighted_table(sets: Coefficients) -> Floats:
    """The terms of `weighted_kernel`, by order and then degree. Each lists only the run of sets in which it occurs."""
    n, m = np.indices(sets.shape[-2:]).astype(float)
    sets = np.where(m == 0, sets.real, sets)
    normalising = np.pad(_normalising(*np.indices(np.add(n.shape, 1)).astype(float))[1:], ((0, 0), (1, 0)))
    factors = [step * normalising[:, k : k + n.shape[1]] for k, step in enumerate(_ladder(n, m))]
    present = sets != 0
    first, end = present.argmax(axis=0), np.where(present.any(axis=0), len(sets) - present[::-1].argmax(axis=0), 0)
    heads = np.stack([first, end, *factors, *(_recursion(n + 1, m + k) for k in (-1, 0, 1))], axis=-1)
    parts = np.ascontiguousarray(np.moveaxis(sets, 0, -1), dtype=complex).view(float)
    owner = np.arange(parts.shape[-1]) // 2
    listed = (owner >= first[..., None]) & (owner < end[..., None])
    kept = np.concatenate([np.ones(heads.shape, dtype=bool), listed], axis=-1) & (n >= m)[..., None]
    return np.concatenate([heads, parts], axis=-1).swapaxes(0, 1)[kept.swapaxes(0, 1)]


def surface_harmonics(direction: Floats, degree: int) -> Coefficients:
    """E[..., n, m] on the reference sphere, at unit vectors (..., 3)."""
    n, m = np.indices((degree + 1, degree + 1)).astype(float)
    x, y, z = np.moveaxis(direction, -1, 0)[..., None]
    q = np.zeros((degree + 2, *direction.shape[:-1], degree + 1))  # the last row stands for degree -1
    for k in range(degree + 1):
        q[k] = z * q[k - 1] - _recursion(n, m)[k - 1] * q[k - 2] + (m[0] == k)
    return np.moveaxis(q[:-1] * (x + 1j * y) ** np.arange(degree + 1), 0, -2) * _normalising(n, m)


def _ladder(n: Floats, m: Floats) -> tuple[Floats, Floats, Floats]:
    """The factors with which differentiation takes a term to degree n + 1, and to the orders m - 1, m and m + 1."""
    shrink = np.where(m <= n, (2 * n + 1) / (2 * n + 3), 0.0)
    return (
        np.sqrt(np.where(m == 1, 2, 1) * shrink * (n - m + 1) * (n - m + 2)),
        -np.sqrt(shrink * (n + m + 1) * (n - m + 1)),
        -np.sqrt(np.where(m == 0, 2, 1) * shrink * (n + m + 1) * (n + m + 2)),
    )


def _recursion(n: Floats, m: Floats) -> Floats:
    return np.asarray((n * n - m * m) / (4 * n * n - 1), dtype=float)


def _normalising(n: Floats, m: Floats) -> Floats:
    above = n > m
    rise = np.sqrt(np.where(above, (4 * n * n - 1) / np.where(above, n * n - m * m, 1), 1))
    orders = m[0, 1:]
    sectoral = np.cumprod(np.sqrt([1.0, *((2 * orders + 1) / (2 * orders) * np.where(orders == 1, 2, 1))]))
    return np.asarray(sectoral * np.cumprod(rise, axis=0), dtype=float)
