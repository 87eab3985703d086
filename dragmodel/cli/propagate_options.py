"""The options of `dragmodel propagate`, in groups."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from typer import Option

from dragmodel.cli.groups import OptionGroup
from dragmodel.cli.options import ReaderOptions, option
from dragmodel.earth.frames import orbit_axes
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError
from dragmodel.formats.reading import METRES
from dragmodel.propagation.propagator import LONGEST_RUN
from dragmodel.start import Start
from dragmodel.units import DAY, Floats, as_array, as_choice, as_number


@dataclass(frozen=True)
class SpanOptions(OptionGroup):
    days: Annotated[float | None, option("--days", "N", "How long to run; negative goes back in time.")] = None
    until: Annotated[str | None, option("--until", "T", "In place of --days: the ISO time (UTC) to end at.")] = None

    def end(self) -> float | Epoch:
        """Seconds from the start, or a date."""
        if (self.days is None) == (self.until is None):
            raise InputError("give either --days N or --until T, to say how long to run")
        if self.days is None:
            return Epoch.single(self.until, "--until")
        return as_number(self.days, "d", "--days", -LONGEST_RUN / DAY, LONGEST_RUN / DAY) * DAY


@dataclass(frozen=True)
class OrbitOptions(OptionGroup):
    start: Annotated[
        str | None, option("--start", "T", "The ISO time (UTC) to start at. Default: the file's latest.")
    ] = None
    state: Annotated[
        str | None, option("--state", "X,Y,Z,VX,VY,VZ", "In place of a file: the state at --start, in m and m/s, GCRF.")
    ] = None

    def typed(self, paths: list[str], reading: ReaderOptions) -> State | None:
        """The state that was typed, or None if the orbits come from files."""
        if paths and self.state is None:
            return None
        if paths or self.state is None or self.start is None:
            raise InputError("give either an ORBIT file, or both --state and --start")
        numbers = _six_numbers(self.state, "--state", "X,Y,Z,VX,VY,VZ")
        metres = METRES[as_choice(reading.length_unit or "m", METRES, "--length-unit")]
        epoch = Epoch.of(self.start, reading.time_scale or "UTC")
        return State(epoch, numbers[:3] * metres, numbers[3:] * metres, reading.frame or "GCRF")


@dataclass(frozen=True)
class ForceOptions(OptionGroup):
    sun_moon: Annotated[bool, Option("--sun-moon/--no-sun-moon", help="The pull of the Sun and Moon.")] = True
    radiation: Annotated[
        bool | None,
        Option(
            "--radiation/--no-radiation",
            help="Radiation pressure. Default: on if the spacecraft has a Cr or a shape.",
            show_default=False,
        ),
    ] = None
    earth_radiation: Annotated[bool, Option("--earth-radiation", help="Add the Earth's light and heat.")] = False
    burns: Annotated[bool, Option("--burns/--no-burns", help="Make the manoeuvres that an OPM plans.")] = True
    tolerance: Annotated[float, option("--tolerance", "M", "Integration error in a day. Default: 0.001.")] = 1e-3
    reentry_alt: Annotated[float | None, option("--reentry-alt", "KM", "Stop at this height. Default: 100.")] = None


@dataclass(frozen=True)
class CovarianceOptions(OptionGroup):
    carried: Annotated[
        bool, Option("--covariance/--no-covariance", help="Carry the start's covariance, if it has one.")
    ] = True
    state_sigma: Annotated[
        str | None,
        option(
            "--state-sigma", "R,A,C,VR,VA,VC", "The start's radial, along-track and cross-track sigmas, in m and m/s."
        ),
    ] = None
    cd_sigma: Annotated[
        float | None, option("--cd-sigma", "X", "The a priori sigma of Cd. Default: the input's, or the model's error.")
    ] = None
    density_sigma: Annotated[
        float | None, option("--density-sigma", "X", "The density's relative sigma. Default: the model's.")
    ] = None

    def __post_init__(self) -> None:
        if self._asked and not self.carried:
            raise InputError("--no-covariance conflicts with --state-sigma, --cd-sigma and --density-sigma")

    @property
    def _asked(self) -> bool:
        return not (self.state_sigma is None and self.cd_sigma is None and self.density_sigma is None)

    def select_covariance(self, start: Start) -> tuple[Floats | None, float | None, list[Diagnostic]]:
        """Return the `covariance` and `cd_sigma` with which to propagate from a start, and diagnostics."""
        cd_sigma = start.cd_sigma if self.cd_sigma is None else self.cd_sigma
        if self.state_sigma is not None:
            sigmas = as_array(_six_numbers(self.state_sigma, "--state-sigma", "R,A,C,VR,VA,VC"), "", "--state-sigma", 0)
            axes = np.kron(np.eye(2), orbit_axes(start.state.r, start.state.v))
            replaced = Diagnostic("covariance_replaced", "--state-sigma is used in place of the start's own covariance")
            return axes.T @ np.diag(sigmas**2) @ axes, cd_sigma, [] if start.covariance is None else [replaced]
        if start.covariance is None and self._asked:
            message = "the start has no covariance and is taken as exact: --state-sigma gives it one"
            return np.zeros((6, 6)), cd_sigma, [Diagnostic("exact_start", message)]
        if not self.carried:
            return None, None, []
        if start.full_covariance is not None and self.cd_sigma is None:
            return start.full_covariance, None, []
        return start.covariance, cd_sigma, []


def _six_numbers(text: str, flag: str, meaning: str) -> Floats:
    numbers = as_array(text.replace(",", " ").split(), "", flag)
    if len(numbers) != 6:
        raise InputError(f"{flag} must be six numbers, {meaning}, not {len(numbers)}")
    return numbers
