"""What a file or a result states about a spacecraft and its manoeuvres, as plain values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dragmodel.earth.time import Epoch
from dragmodel.units import Floats

SAME_TIME = 1e-6
"""Seconds. A state this close to a burn is at the burn, and so is still before it."""


class PlannedBurn(NamedTuple):
    """A manoeuvre as a file plans it: ignition, duration in s, delta-v in m/s along `frame`, and propellant mass."""

    epoch: Epoch
    seconds: float
    delta_v: tuple[float, float, float]
    frame: str
    used_kg: float

    def compute_completed_fraction(self, time: Epoch) -> float:
        """Return the fraction of the duration, and of the propellant, that is spent at `time`."""
        elapsed = float(time - self.epoch)
        if elapsed <= SAME_TIME:
            return 0.0
        return 1.0 if elapsed >= self.seconds - SAME_TIME else elapsed / self.seconds


@dataclass(frozen=True)
class Provenance:
    """How a run obtained the values of a `SpacecraftData`, and the time at which they hold."""

    epoch: Epoch
    """The time of the mass and of `drag_covariance`: where the run ended."""
    cd_atmosphere: str | None = None
    """The name of the atmosphere in which Cd was estimated, or else used."""
    cd_correction: str | None = None
    """The digest of that atmosphere's correction."""
    assumed_cd: float | None = None
    """The Cd, if it was the atmosphere's default."""
    nominal_mass_kg: float | None = None
    """The mass, if it was arbitrary because only the area over the mass was known."""
    cd_sigma: float | None = None
    drag_covariance: tuple[float, ...] | None = None
    """The covariance of the GCRF state with Cd (6 values), then with the normalised density error (0 or 6 values)."""
    shape_area_m2: float | None = None
    """The `area_m2` of a physical body, which identifies the shape that the two factors apply to."""
    cd_factor: float | None = None
    cr_factor: float | None = None


@dataclass(frozen=True)
class SpacecraftData:
    """What a file says about the spacecraft; None where it is silent. Only dragmodel's results have `provenance`."""

    mass_kg: float | None = None
    drag_area_m2: float | None = None
    cd: float | None = None
    radiation_area_m2: float | None = None
    cr: float | None = None
    provenance: Provenance | None = field(default=None, compare=False, repr=False)

    def move_to(self, time: Epoch, burns: Iterable[PlannedBurn]) -> SpacecraftData:
        """Return the values at `time`: the mass follows `burns`, and the state's correlation with Cd is dropped."""
        if self.provenance is None or abs(time - self.provenance.epoch) <= SAME_TIME:
            return self
        epoch = self.provenance.epoch
        used_kg = sum(
            burn.used_kg * (burn.compute_completed_fraction(time) - burn.compute_completed_fraction(epoch))
            for burn in burns
        )
        provenance = replace(self.provenance, epoch=time, drag_covariance=None)
        return replace(self, mass_kg=self.mass_kg and self.mass_kg - used_kg, provenance=provenance)


def split_burns(
    burns: Iterable[PlannedBurn], time: Epoch, mass_kg: float | None
) -> tuple[list[PlannedBurn], list[PlannedBurn]]:
    """Return the burns before `time` and the pending ones, in order. One that is under way is split in two.

    `mass_kg` is the mass at `time`. Under constant thrust, the delta-v divides as the logarithm of the mass does.
    """
    past: list[PlannedBurn] = []
    pending: list[PlannedBurn] = []
    for burn in sorted(burns, key=lambda burn: int(burn.epoch.tai_ns)):
        fraction = burn.compute_completed_fraction(time)
        if fraction in (0.0, 1.0):
            (past if fraction else pending).append(burn)
            continue
        delta_v_fraction = fraction
        if mass_kg and 0 < (1 - fraction) * burn.used_kg < mass_kg:
            before = math.log1p(fraction * burn.used_kg / mass_kg)
            delta_v_fraction = before / (before - math.log1p(-(1 - fraction) * burn.used_kg / mass_kg))
        past.append(_scale_burn(burn, burn.epoch, fraction, delta_v_fraction))
        pending.append(_scale_burn(burn, time, 1 - fraction, 1 - delta_v_fraction))
    return past, pending


def join_covariance(covariance: Floats, provenance: Provenance) -> Floats | None:
    """Extend a state's (6, 6) covariance by Cd and, if it is known, the normalised density error: (7, 7) or (8, 8).

    Return None without a sigma of Cd. Correlations that `covariance` contradicts, as after an edit, are dropped.
    """
    if provenance.cd_sigma is None:
        return None
    cross = np.reshape(provenance.drag_covariance or np.zeros(6), (-1, 6))
    variances = np.diag([provenance.cd_sigma**2, 1.0][: len(cross)])
    full = np.block([[covariance, cross.T], [cross, variances]])
    sigmas = np.sqrt(np.where(full.diagonal() > 0, full.diagonal(), 1.0))
    if np.linalg.eigvalsh(full / np.outer(sigmas, sigmas))[0] < -1e-6:
        full[:6, 6:] = 0.0
        full[6:, :6] = 0.0
    return full


def _scale_burn(burn: PlannedBurn, epoch: Epoch, fraction: float, delta_v_fraction: float) -> PlannedBurn:
    x, y, z = (delta_v_fraction * component for component in burn.delta_v)
    return PlannedBurn(epoch, fraction * burn.seconds, (x, y, z), burn.frame, fraction * burn.used_kg)
