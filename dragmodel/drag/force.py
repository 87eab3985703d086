"""The drag force: an atmosphere acting on a body."""

from functools import cached_property, lru_cache

import numpy as np

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.wind import WindField
from dragmodel.drag.kernel import drag
from dragmodel.earth.frames import geodetic_height
from dragmodel.earth.time import Epoch, TimeLike, tai_of_utc, utc_of_tai
from dragmodel.errors import Diagnostic, InputError, RangeError
from dragmodel.forces.interface import Force, quiet_acceleration
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft.body import Body
from dragmodel.spacecraft.cannonball import Cannonball
from dragmodel.units import Floats, Numeric

_HEIGHT_SLACK = 1.0
"""Metres: rounding must not put a point that was placed on a model's floor below it."""
_FREE_MOLECULAR_HEIGHT = 130e3
"""The mean free path is about 10 m there."""


class Drag(Force):
    """The force of the air on a body, with any lift.

    For a cannonball it is ``a = -1/2 Cd (A/m) rho |u| u``, where u is the velocity through the air. The air turns with
    the Earth, unless `with_wind` changed that. Above the top of the model's range the density goes on falling with the
    scale height that it has there. The force's one parameter is ``cd``.

    Parameters
    ----------
    atmosphere : Atmosphere
        The density model, such as ``Thermo26()``. Its `gradient` sets the form of the partials in position.
    body : Body
        The spacecraft, such as ``Cannonball(mass_kg, area_m2, cd)``. A cannonball that was given no Cd takes the
        atmosphere's `default_cd`, which ``drag.body.cd`` then shows.

    Examples
    --------
    >>> air = dm.Exponential(rho0=1e-12, scale_height_km=1e9).with_wind(super_rotation=0)
    >>> drag = dm.Drag(air, dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.0))
    >>> print(f"{drag.acceleration('2024-03-01', [6778e3, 0, 0], [0, 7000, 0])[1]:.2e}")
    -4.90e-07
    """

    parameters = ("cd",)

    def __init__(self, atmosphere: Atmosphere, body: Body) -> None:
        if not isinstance(atmosphere, Atmosphere):
            raise InputError(f"atmosphere must be a model such as Thermo26(), not {atmosphere!r:.80}")
        if not isinstance(body, Body):
            raise InputError(f"body must be a body such as Cannonball(mass_kg, area_m2, cd), not {body!r:.80}")
        self.atmosphere = atmosphere
        is_other_default = body.cd_is_assumed and body.cd != atmosphere.default_cd
        self.body = body._replaced(cd=atmosphere.default_cd) if is_other_default else body
        self.switch_count = 2 if atmosphere.corner_at_equator else 1 if atmosphere.step_heights else 0
        self.lowest_height = max(0.0, atmosphere.alt_range_km[0] * 1e3)

    def coefficient(self, time: TimeLike, r: Numeric, v: Numeric) -> Floats:
        """The drag coefficient in effect, referred to `body.area_m2`: that of a cannonball with the same drag.

        Parameters
        ----------
        time : str, datetime, Time or Epoch, or an array of them
            The times broadcast against the leading axes of `r` and `v`.
        r, v : array_like, shape (..., 3)
            The position in m and the velocity in m/s, in the GCRF.

        Returns
        -------
        ndarray
            One number for each state.
        """
        reference = Drag(self.atmosphere, Cannonball(self.body.mass_kg, self.body.area_m2, cd=1.0))
        own, per_cd = self.acceleration(time, r, v), quiet_acceleration(reference, time, r, v)
        size = np.sum(per_cd * per_cd, axis=-1)
        if not size.all():
            raise RangeError("the drag coefficient is not defined where there is no air, or no airspeed")
        return np.sum(own * per_cd, axis=-1) / size

    @cached_property
    def _wind(self) -> WindField | None:
        return WindField.of(self.atmosphere)

    @property
    def _fields(self) -> list[Atmosphere]:
        """What follows the space weather."""
        return [self.atmosphere] if self._wind is None else [self.atmosphere, self._wind]

    def _routine(self) -> Bound:
        return drag.bind(
            atmosphere=self.atmosphere.sampler,
            super_rotation=self.atmosphere.super_rotation,
            wind=None if self._wind is None else self._wind.routine(),
            body=self.body.drag_routine(self.atmosphere),
            composition=self.body.needs_composition and bool(self.atmosphere.species),
            noise=self.atmosphere.noise,
            step_count=len(self.atmosphere.step_heights),
            step_heights=self.atmosphere.step_heights,
        )

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        steps = [_step_times(field, first_tai, last_tai) for field in self._fields]
        return np.unique(np.concatenate([*steps, self.body.break_times(first_tai, last_tai)]))

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        notes = [note for field in self._fields for note in _assumptions(field, first_tai, last_tai)]
        return notes + self._body_assumptions(first_tai, last_tai)

    def _body_assumptions(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        notes = self.body.assumptions_between(first_tai, last_tai) + self.body.air_assumptions(self.atmosphere)
        estimated_in, name = self.body.cd_atmosphere, self.atmosphere.name
        if estimated_in not in (None, name):
            message = f"cd={self.body.cd:.4g} holds for {estimated_in} and absorbs its bias, but is used under {name}"
            notes.append(
                Diagnostic(
                    "cd_atmosphere_mismatch", message, cd=self.body.cd, cd_atmosphere=estimated_in, atmosphere=name
                )
            )
        return notes

    def describe_assumed_cd(self) -> list[Diagnostic]:
        """Return a diagnostic if the body's Cd is the atmosphere's default, and otherwise none."""
        if not self.body.cd_is_assumed:
            return []
        cd, name = self.body.cd, self.atmosphere.name
        message = f"cd={cd:g} is assumed, the default for {name}: give cd= (--cd) if it is known"
        return [Diagnostic("assumed_cd", message, cd=cd, atmosphere=name)]

    def _check_points(self, epoch: Epoch, r: Floats) -> list[Diagnostic]:
        lowest = np.min(geodetic_height(epoch, r))
        if lowest < self.lowest_height - _HEIGHT_SLACK:
            raise RangeError(
                f"r is at a height of {lowest / 1e3:.6g} km, outside the valid range of drag with "
                f"{self.atmosphere.name}, which starts at {self.lowest_height / 1e3:g} km"
            )
        notes = [note for field in self._fields for note in field.assumptions_at(epoch.utc)]
        if self.body.physical and lowest < _FREE_MOLECULAR_HEIGHT:
            limit_km = _FREE_MOLECULAR_HEIGHT / 1e3
            message = f"the flow was taken as free-molecular, which fails below {limit_km:g} km"
            notes.append(Diagnostic("transitional_flow", message, limit_km=limit_km))
        return notes + self._body_assumptions(epoch.tai.min(), epoch.tai.max())

    def __repr__(self) -> str:
        air = repr(self.atmosphere)
        if self._wind is not None or self.atmosphere.super_rotation != 1:
            air += f".with_wind({self._wind and self._wind.name}, super_rotation={self.atmosphere.super_rotation:g})"
        return f"Drag({air}, {self.body!r})"


# A filter that estimates Cd makes a new Drag at each step, and a catalogue one for each orbit, all in the same air.
@lru_cache(maxsize=8)
def _step_times(field: Atmosphere, first_tai: float, last_tai: float) -> Floats:
    return tai_of_utc(field.step_times(utc_of_tai(first_tai), utc_of_tai(last_tai)))


@lru_cache(maxsize=8)
def _assumptions(field: Atmosphere, first_tai: float, last_tai: float) -> list[Diagnostic]:
    return field.assumptions_between(utc_of_tai(first_tai), utc_of_tai(last_tai))
