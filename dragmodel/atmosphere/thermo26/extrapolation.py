"""The correction above 550 km, where no measured density constrains the fitted expansion.

With E the logarithm of the fitted factor, evaluated in the same column at the effective height zeta(z),

    ln(rho / rho_NRLMSISE-00) = E - taper(z) bound(E) + offset window(z).

The effective height saturates, so the expansion stops contributing to the vertical slope. The slope of the second term
is at most `MAX_TAPERED_DEFICIT` taper'(z), which is less than NRLMSISE-00's inverse scale height. The offset is fitted
to the decay of orbits, and applies only at the heights that those cover.
"""

import math

from dragmodel.atmosphere.smoothing import smooth_step
from dragmodel.numerics.compile import inline
from dragmodel.numerics.lanes import Lanes, log, maximum, sqrt

TAPER_START, TAPER_END = 550e3, 1600e3
"""Heights, m. The highest measured density is at 545 km."""
_WINDOW_PEAK, _WINDOW_END = 750e3, 900e3
"""Heights, m. Few of the decaying objects are above the first, and they end at about the second."""
_SATURATION_LENGTH = 60e3
"""The effective height stays within this distance of `TAPER_START`, m. It is about one scale height."""
_LINEAR_DEFICIT, MAX_TAPERED_DEFICIT = 1.4, 1.45
"""Of -E. The fitted part is limited to the first, so only a cooling trend takes -E beyond it."""


@inline
def compute_step(height: Lanes, span: tuple[float, float]) -> Lanes:
    """Compute a smooth step that rises from 0 to 1 across the heights of `span`."""
    return smooth_step((height - span[0]) * (1.0 / (span[1] - span[0])))


@inline
def _clamp_smoothly(x: Lanes, knee: float, width: float) -> Lanes:
    """Return `x` up to `knee`, and approach `knee + width` above it, with two continuous derivatives."""
    excess = maximum(x - knee, 0.0)
    return (x - excess) + excess / sqrt(1.0 + excess * excess * (1.0 / width**2))


@inline
def compute_effective_height(height: Lanes) -> Lanes:
    """Compute the height zeta at which the expansion is evaluated. It equals `height` up to `TAPER_START`."""
    return _clamp_smoothly(height, TAPER_START, _SATURATION_LENGTH)


@inline
def compute_adjustment(exponent: Lanes, height: Lanes, offset: float) -> Lanes:
    """Compute the terms that are added to `exponent`, E. They are zero up to `TAPER_START`."""
    # The taper is a step in ln(z), so that it flattens as the scale height grows.
    taper = smooth_step(log(height * (1.0 / TAPER_START)) * (1.0 / math.log(TAPER_END / TAPER_START)))
    deficit = _clamp_smoothly(-exponent, _LINEAR_DEFICIT, MAX_TAPERED_DEFICIT - _LINEAR_DEFICIT)
    window = compute_step(height, (TAPER_START, _WINDOW_PEAK)) - compute_step(height, (_WINDOW_PEAK, _WINDOW_END))
    return taper * deficit + offset * window
