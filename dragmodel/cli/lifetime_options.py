"""The option groups of `dragmodel lifetime`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from dragmodel.cli.groups import OptionGroup
from dragmodel.cli.options import option
from dragmodel.cli.spacecraft import SpacecraftOptions
from dragmodel.decay.mission import Mission
from dragmodel.errors import InputError
from dragmodel.weather.scenarios import SCENARIOS


@dataclass(frozen=True)
class TypedOrbitOptions(OptionGroup):
    alt_km: Annotated[float | None, option("--alt", "KM", "In place of ORBIT: the mean height, or the perigee.")] = None
    inclination_deg: Annotated[
        str | None, option("--inclination", "DEG", "Its inclination, or sso for sun-synchronous.")
    ] = None
    apogee_km: Annotated[float | None, option("--apogee", "KM", "Its mean apogee. Default: a circle.")] = None
    raan_deg: Annotated[float | None, option("--raan", "DEG", "Its ascending node. Default: 0; samples draw it.")] = (
        None
    )
    ltan_hours: Annotated[float | None, option("--ltan", "HOURS", "Or the local time of that node.")] = None
    argp_deg: Annotated[float | None, option("--argp", "DEG", "Its argument of perigee. Likewise.")] = None
    time: Annotated[str | None, option("--time", "TIME", "Its epoch. Default: today.")] = None


@dataclass(frozen=True)
class StudyOptions(OptionGroup):
    calibrate_days: Annotated[
        str | None,
        option(
            "--calibrate-days",
            "N",
            "Fit the drag to the last N days of element sets; or auto, half-life or off. Default: auto.",
        ),
    ] = None
    as_of: Annotated[str | None, option("--as-of", "TIME", "Ignore the element sets after this time.")] = None
    indices: Annotated[
        str | None,
        option("--indices", "KIND", "After --as-of: observed or forecast. Default: observed, unless --scenario."),
    ] = None
    scenario: Annotated[str | None, option("--scenario", "NAME", f"The future Sun: {SCENARIOS}.")] = None
    horizon_years: Annotated[
        float | None, option("--horizon-years", "N", "Stop after this long. Default: 100; 25 for a catalogue.")
    ] = None
    reentry_alt_km: Annotated[float | None, option("--reentry-alt", "KM", "Stop at this height. Default: 100.")] = None


@dataclass(frozen=True)
class MissionOptions(OptionGroup):
    mission_years: Annotated[
        float | None, option("--mission-years", "N", "The mission lasts this long. Verdicts count from its end.")
    ] = None
    mission_end: Annotated[str | None, option("--mission-end", "TIME", "Or the date on which it ends.")] = None
    hold_altitude: Annotated[bool, Option("--hold-altitude", help="Hold the mean height until then.")] = False
    isp: Annotated[float | None, option("--isp", "S", "The engine's specific impulse, to find the propellant.")] = None
    propellant: Annotated[float | None, option("--propellant", "KG", "What the tank holds. It is part of --mass.")] = (
        None
    )
    max_thrust: Annotated[float | None, option("--max-thrust", "N", "The thruster's force, in newtons.")] = None
    area_after: Annotated[
        float | None, option("--area-after", "M2", "The mean cross-section after the mission, as with a sail.")
    ] = None
    spacecraft_after: Annotated[
        str | None, option("--spacecraft-after", "FILE", "Or the whole spacecraft then, as for --spacecraft.")
    ] = None
    disposal: Annotated[
        float | None, option("--disposal", "M/S", "A burn against the motion, at the first apogee after the mission.")
    ] = None
    descent: Annotated[bool, Option("--descent", help="Make the disposal a steady push of --max-thrust.")] = False

    def mission(self, mass_kg: float | None) -> Mission | None:
        """None if the options name none. `mass_kg` is that of --mass, which holds after the mission too."""
        if self.mission_years is not None and self.mission_end is not None:
            raise InputError("--mission-years and --mission-end conflict: give one")
        if self.mission_years is None and self.mission_end is None:
            for name in (name for name, value in self.keywords().items() if value is not False):
                raise InputError(f"--{name.replace('_', '-')} needs --mission-years or --mission-end")
            return None
        after = self.spacecraft_after
        return Mission(
            self.mission_end if self.mission_years is None else self.mission_years,
            hold_altitude=self.hold_altitude,
            body_after=None if after is None else SpacecraftOptions(mass=mass_kg, spacecraft_file=after).body(),
            area_after_m2=self.area_after,
            disposal_m_s=self.disposal,
            descent=self.descent,
            isp_s=self.isp,
            propellant_kg=self.propellant,
            thrust_n=self.max_thrust,
        )


@dataclass(frozen=True)
class SampleOptions(OptionGroup):
    samples: Annotated[
        int | None, option("--samples", "N", "Monte Carlo samples. Default: none; 200 with --report or --plot.")
    ] = None
    seed: Annotated[int | None, option("--seed", "N", "Their seed. Default: 0.")] = None
    ballistic_spread: Annotated[
        float | None,
        option("--ballistic-spread", "X", "The relative uncertainty of Cd A/m. Default: 0.2, or the fit's."),
    ] = None


@dataclass(frozen=True)
class SolveOptions(OptionGroup):
    solve: Annotated[
        str | None,
        option("--solve", "WHAT", "Find the altitude, area, sail or disposal that comes down in --years."),
    ] = None
    years: Annotated[float | None, option("--years", "N", "The time allowed by --solve, after any mission.")] = None
    probability: Annotated[
        float | None,
        option("--probability", "P", "The share of the samples that must meet it. Default: the nominal run."),
    ] = None


@dataclass(frozen=True)
class WorkerOptions(OptionGroup):
    workers: Annotated[int | None, option("--workers", "N", "Cores to use. Default: all.")] = None
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None
    resume: Annotated[
        str | None, option("--resume", "FILE", "Keep finished rows or samples here, and take up from them.")
    ] = None
