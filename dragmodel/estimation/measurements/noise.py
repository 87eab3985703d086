"""What the residuals say about the errors: which are outliers, and how much the rest can be trusted."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dragmodel.units import Floats

Mask = NDArray[np.bool_]

_OUTLIER_SIGMAS = 6.0
"""Wide enough that the heavy tails of real data are kept."""
_MEDIAN_PER_SIGMA = 0.6745
FALSE_ALARMS = 1e-3
"""How often white noise may be taken for correlated."""


def inliers(residuals: Floats, least_sigma: Floats, neighbours: int) -> Mask:
    """False where a residual stands out from its neighbours, by much more than residuals usually are in size.

    An error of the force model makes the residuals large but smooth, so it is never edited away.
    """
    padded = np.pad(residuals, ((neighbours, neighbours), (0, 0)), mode="reflect")
    windows = sliding_window_view(padded, 2 * neighbours + 1, axis=0)
    trend = np.partition(windows, neighbours, axis=-1)[..., neighbours]
    sigma = np.maximum(np.median(np.abs(residuals), axis=0) / _MEDIAN_PER_SIGMA, least_sigma)
    limit = _OUTLIER_SIGMAS * np.maximum(sigma, np.abs(trend))
    return (np.abs(residuals) <= limit).all(axis=1)


def correlation_factor(residuals: Floats, spans: int) -> float:
    """The factor by which correlated errors may raise a variance above what white noise of their size would give.

    A least-squares covariance is at most the white-noise one times the largest eigenvalue of the errors' correlation
    matrix, which is the peak of their spectrum over its mean. An orbit's errors peak at zero and one cycle a
    revolution, just where its parameters act, so the bound is close. Parameters that last one of `spans` spans sense
    that many frequencies together, and the spectrum is averaged over as many.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.special import gammainccinv

    if not residuals.any():
        return 1.0
    count, power = len(residuals), np.mean(residuals**2)
    width = min(max(3, spans), count)
    spectrum = np.abs(np.fft.fft(residuals, axis=0)) ** 2 / (count * power)
    peak = uniform_filter1d(spectrum, width, axis=0, mode="wrap").max()
    by_chance = 2 * gammainccinv(width / 2, FALSE_ALARMS / residuals.size) / width
    return float(peak) if peak > by_chance else 1.0
