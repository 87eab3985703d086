"""The interface of a spacecraft's body."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.errors import Diagnostic, InputError
from dragmodel.numerics.configured import Configured
from dragmodel.numerics.routine import Bound
from dragmodel.units import Floats, Numeric, as_number, as_positive, as_vectors


class Body(Configured, ABC):
    """What the air and the light push on: the base of `Cannonball`, `Sphere`, `Box`, `Panels` and `Mesh`.

    Parameters
    ----------
    mass_kg : float
        The mass.
    cd : float
        The number in which the drag is linear, and which a fit estimates. It is a cannonball's drag coefficient, and
        a factor near 1 on any other body.
    cr : float
        The same for radiation pressure.

    Attributes
    ----------
    area_m2 : float
        The cross-section to which `Drag.coefficient` refers. It is the frontal area in the nadir and velocity
        attitudes, and otherwise the mean over all directions.
    physical : bool
        Whether the body works out its own coefficients, so that `cd` and `cr` are factors.
    cd_is_assumed, cr_is_assumed : bool
        Whether `cd` or `cr` is a cannonball's default. `Drag` replaces an assumed `cd` by its atmosphere's
        `default_cd`.
    mass_is_nominal : bool
        Whether only the area over the mass is known, as from BSTAR, so that `mass_kg` is an arbitrary 1 kg.
    cd_atmosphere : str or None
        The name of the atmosphere in which `cd` was estimated, if that is known. A run that names no atmosphere uses
        this one.
    sources : tuple
        The name and SHA-256 of each file that it was read from.

    Examples
    --------
    >>> body = dm.Box(mass_kg=100, size_m=(2, 1, 1))
    >>> isinstance(body, dm.Body), body.area_m2, body.replace(mass_kg=90).mass_kg
    (True, 1.0, 90.0)
    """

    area_m2: float
    physical = False
    cd_is_assumed = False
    cr_is_assumed = False
    mass_is_nominal = False
    cd_atmosphere: str | None = None
    needs_composition = False
    """Whether the drag routine reads the temperature and the species."""
    sources: tuple[tuple[str, str], ...] = ()
    radiation_switches = 0
    """How many switch rows the radiation routine writes, after the shadow's."""

    def __init__(self, mass_kg: Numeric, cd: Numeric, cr: Numeric) -> None:
        self.mass_kg = as_positive(mass_kg, "kg", "mass_kg")
        self.cd = as_number(cd, "", "cd", low=0.0)
        self.cr = as_number(cr, "", "cr", low=0.0)

    def projected_area(self, direction: Numeric) -> Floats:
        """The area that the body shows to a viewer, or to the air when it moves, in a direction.

        A `Mesh` counts only what is not hidden. `Panels` count every face that is turned to the viewer, and a `Wing`
        at half its area, which is its mean.

        Parameters
        ----------
        direction : array_like, shape (..., 3)
            From the body towards the viewer, in the body's axes. It may have any length.

        Returns
        -------
        float or ndarray, shape (...)
            The area in m^2.

        Examples
        --------
        >>> dm.Box(mass_kg=100, size_m=(2, 1, 1)).projected_area([[1, 0, 0], [1, 1, 0]]).round(2)
        array([1.  , 2.12])
        """
        vectors = as_vectors(direction, "", "direction")
        return self._projected_areas(unit_vectors(vectors, "direction").reshape(-1, 3)).reshape(vectors.shape[:-1])[()]

    def _projected_areas(self, directions: Floats) -> Floats:
        return np.full(len(directions), self.area_m2)

    def replace(
        self,
        *,
        cd: Numeric | None = None,
        cr: Numeric | None = None,
        mass_kg: Numeric | None = None,
        cd_atmosphere: str | None = None,
    ) -> Self:
        """A copy with other coefficients or another mass.

        Parameters
        ----------
        cd, cr : float, optional
            The new coefficients, or the new factors on a physical body.
        mass_kg : float, optional
            The new mass.
        cd_atmosphere : str, optional
            The name of the atmosphere in which Cd was estimated. A new `cd` without it has none.
        """
        changes: dict[str, Any] = {}
        if cd is not None:
            changes |= {"cd": as_number(cd, "", "cd", low=0.0), "cd_is_assumed": False, "cd_atmosphere": cd_atmosphere}
        elif cd_atmosphere is not None:
            changes |= {"cd_is_assumed": False, "cd_atmosphere": cd_atmosphere}
        if cr is not None:
            changes |= {"cr": as_number(cr, "", "cr", low=0.0), "cr_is_assumed": False}
        if mass_kg is not None:
            changes["mass_kg"] = as_positive(mass_kg, "kg", "mass_kg")
        return self._replaced(**changes)

    @abstractmethod
    def drag_routine(self, atmosphere: Atmosphere) -> Bound:
        """The compiled routine that `Drag` calls: from the block of flow to the acceleration and its partials.

        Parameters
        ----------
        atmosphere : Atmosphere
            The model, which tells what species the flow will hold.
        """

    @abstractmethod
    def radiation_routine(self) -> Bound:
        """The compiled routine that the forces of light call: from the beams to the acceleration and its partials."""

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        """The times in a span at which the attitude is not smooth.

        Parameters
        ----------
        first_tai, last_tai : float
            The span, in the seconds of `Epoch.tai`. The result is in those too.
        """
        return np.empty(0)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        """What the shape and the attitude rest on over a span. A span that the attitude does not cover is an error.

        Parameters
        ----------
        first_tai, last_tai : float
            The span, in the seconds of `Epoch.tai`.
        """
        return []

    def air_assumptions(self, atmosphere: Atmosphere) -> list[Diagnostic]:
        """What the drag coefficient rests on.

        Parameters
        ----------
        atmosphere : Atmosphere
            The model in which the body flies.
        """
        return []


def has_default_cd(body: Body) -> bool:
    """Return whether the user left Cd to its default: a cannonball's assumed value, or a physical body's factor."""
    return body.cd_is_assumed or (body.physical and body.cd == 1 and body.cd_atmosphere is None)


def unit_vectors(vectors: Floats, name: str) -> Floats:
    largest = np.abs(vectors).max(axis=-1, keepdims=True)
    if not largest.all():
        raise InputError(f"{name} = [0, 0, 0] has no direction")
    scaled = vectors / largest
    return scaled / np.linalg.norm(scaled, axis=-1, keepdims=True)
