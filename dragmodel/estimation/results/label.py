"""What a fitted or predicted ephemeris says of its satellite."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.time import Epoch
from dragmodel.forces import Force
from dragmodel.propagation.description import describe_forces
from dragmodel.units import Floats

_NAMES = ("name", "object_id", "norad_id")


def names_of(source: object) -> dict[str, Any]:
    """The satellite's name, international designator and catalogue number, as far as an orbit or data give them."""
    return {key: value for key in _NAMES if (value := getattr(source, key, None))}


def build_ephemeris(
    epoch: Epoch, states: Floats, covariances: Floats, cd_sigma: float, forces: Sequence[Force], names: dict[str, Any]
) -> Ephemeris:
    """Build the ephemeris that continues under `forces`.

    `covariances` has the shape (n, 7, 7): of each state, and of Cd over `cd_sigma`.
    """
    last = int(epoch.tai_ns.argmax())
    symmetric = (covariances + covariances.swapaxes(1, 2)) / 2
    scales = np.append(np.ones(6), cd_sigma)
    facts = describe_forces(forces, epoch[last], symmetric[last] * np.outer(scales, scales))
    return Ephemeris(epoch, states[:, :3], states[:, 3:], covariance=symmetric[:, :6, :6], **facts, **names)
