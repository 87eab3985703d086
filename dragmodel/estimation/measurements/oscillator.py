"""How far an oscillator's frequency wanders from a steady drift within its passes, as the residuals show it.

The wander is a sum of Legendre polynomials over each pass, whose coefficients are random. Wander that is left out is
taken for a shift of the orbit, of kilometres on a small satellite, while terms that are not needed would weaken it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dragmodel.estimation.measurements.noise import FALSE_ALARMS, Mask
from dragmodel.units import Floats

DEGREES = range(2, 7)
"""A Doppler curve has little beyond these, so faster wander does the orbit no more harm than white noise."""
LONG_PASS = 2 * DEGREES[-1]
"""So many values can spare half for the polynomials."""


def wander_in(residuals: Floats, seconds: Floats, used: Mask, passes: Sequence[NDArray[np.intp]]) -> Floats | None:
    """(passes, degrees): the sigmas of the coefficients, from the residuals of a fit without them.

    None if most passes are too short to show any wander, or if they show none. Each degree has one size in units of
    the pass's white noise. It grows with the pass's length to the power 3/2, as when the drift takes a random walk.
    """
    from scipy.special import chdtri, fdtrc

    noise, ratios, counts = np.full(len(passes), np.nan), [], []
    for k, own in enumerate(own[used[own]] for own in passes):
        if len(np.unique(seconds[own])) >= LONG_PASS:
            basis = np.linalg.qr(polynomials(seconds[own]).T)[0]
            terms = basis.T @ residuals[own]
            noise[k] = np.linalg.norm(residuals[own] - basis @ terms) / np.sqrt(len(own) - len(terms)) + 1e-12
            ratios.append((terms[DEGREES] / noise[k]) ** 2)
            counts.append([len(own)])
    if 2 * len(counts) < len(passes):
        return None
    # In white noise each ratio follows the F distribution. Fisher's method joins the passes' tests of a degree.
    chances = fdtrc(1, np.subtract(counts, DEGREES.stop), ratios)
    if -2 * np.log(chances + 1e-300).sum(axis=0).min() < chdtri(2 * len(counts), FALSE_ALARMS):
        return None
    lengths = np.array([np.ptp(seconds[own]) for own in passes])
    scales = np.nan_to_num(noise, nan=float(np.nanmedian(noise))) * (lengths / np.median(lengths)) ** 1.5
    return np.outer(scales, np.sqrt(np.mean(np.divide(ratios, counts), axis=0) * (2 * np.array(DEGREES) + 1)))


def polynomials(seconds: Floats) -> Floats:
    """(degree, time): Legendre's over a pass, from degree 0 to the highest."""
    across = 2 * (seconds - seconds[0]) / (np.ptp(seconds) or 1.0) - 1
    return np.asarray(np.polynomial.legendre.legvander(across, DEGREES[-1]).T)
