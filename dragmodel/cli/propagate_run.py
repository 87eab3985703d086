"""What `dragmodel propagate` does with one start, whether it is alone or one of many."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from dragmodel.atmosphere import Atmosphere
from dragmodel.cli.propagate_options import CovarianceOptions, ForceOptions
from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.frames import orbit_axes
from dragmodel.earth.spacecraft_data import PlannedBurn
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, collect_diagnostics
from dragmodel.forces import EarthRadiation, Force, Gravity, RadiationPressure, SunMoon
from dragmodel.forces.manoeuvres import Manoeuvre
from dragmodel.forces.schedule import edges_between, in_order, mass_fraction_at
from dragmodel.forces.total import Total
from dragmodel.formats.writers import output_suffix, write_ephemeris
from dragmodel.inputs.resolve import Input
from dragmodel.inputs.spacecraft import Overrides, copy_cd_correction, get_cd_atmosphere
from dragmodel.propagation import Arc
from dragmodel.propagation.covariance import Uncertainty
from dragmodel.propagation.flight import Flight
from dragmodel.propagation.kernel_calls import alone
from dragmodel.propagation.propagator import arc_of, output_seconds
from dragmodel.spacecraft import Body
from dragmodel.start import Start
from dragmodel.start.choosing import choose_start

_WITH_COVARIANCE = (".oem", ".xml", ".opm")


class Outcome(NamedTuple):
    record: dict[str, Any]
    """What --json prints."""
    ephemeris: Ephemeris | None

    def written(self, path: str) -> Outcome:
        """Write the orbit. What the writer would warn of joins the record's assumptions."""
        if self.ephemeris is None:
            return self
        with collect_diagnostics() as notes:
            elements = write_ephemeris(path, self.ephemeris)
        if self.ephemeris.covariance is not None and (suffix := output_suffix(path)) not in _WITH_COVARIANCE:
            message = f"a {suffix} file has no place for the covariance: an OEM or an OPM holds it"
            notes.append(Diagnostic("covariance_not_written", message, suffix=suffix))
        record = self.record | {"assumptions": tuple(dict.fromkeys([*self.record["assumptions"], *notes]))}
        if elements is not None:
            record |= {"element_set_rms_m": elements.rms_m, "element_set_max_error_m": elements.max_error_m}
        return Outcome(record, None)


@dataclass(frozen=True)
class StartBuilder:
    """The settings from which each input of a command gets its start."""

    overrides: Overrides
    time: str | None
    gravity: Gravity
    atmospheres: Mapping[str | None, Atmosphere]
    """By the name of the model in which an input's Cd holds."""

    def build_start(self, source: Input) -> Start:
        atmosphere = self.atmospheres[get_cd_atmosphere(source, self.overrides)]
        return choose_start(source, self.overrides, time=self.time, atmosphere=atmosphere, gravity=self.gravity)


@dataclass(frozen=True)
class Run:
    """The settings that all the orbits of a command share."""

    end: float | Epoch
    step: float | None
    """None if no ephemeris is wanted."""
    stm: bool
    field: list[Force]
    options: ForceOptions
    spread: CovarianceOptions

    def __call__(self, start: Start, progress: Callable[[float, float], None]) -> Outcome:
        seconds = output_seconds(start.state.epoch, self.end, self.step)
        body, manoeuvres, notes = self._plan(start, float(seconds[-1]))
        drag = Drag(start.atmosphere, body)
        forces = [*self.field, *([SunMoon()] if self.options.sun_moon else []), drag, *self._light(body), *manoeuvres]
        flight = Flight.of(Total(forces), self.options.tolerance, self.options.reentry_alt)
        covariance, cd_sigma, covariance_notes = self.spread.select_covariance(start)
        uncertainty = None
        if covariance is not None:
            uncertainty = Uncertainty.of(flight.force, covariance, cd_sigma, self.spread.density_sigma)
        arc, lost = alone(arc_of(flight, start.state, seconds, self.stm, uncertainty, progress, gauged=drag))
        notes = [*start.notes, *notes, *drag.describe_assumed_cd(), *covariance_notes, *arc.assumptions]
        arc = replace(arc, assumptions=tuple(dict.fromkeys(notes)))

        record = _record(arc, lost, self.stm)
        record["mass_kg"] = body.mass_kg * mass_fraction_at(manoeuvres, arc.final.epoch)
        record["spacecraft"], record["manoeuvres"] = (
            repr(Drag(start.atmosphere, start.require_body()).body),
            _made(arc, manoeuvres),
        )
        record["cd_source"] = "assumed" if body.cd_is_assumed else start.body_source
        record["forces"] = [
            start.atmosphere.name if one is drag else repr(one) for one in forces if one not in manoeuvres
        ]
        if self.step is None:
            return Outcome(record, None)
        names = {"name": start.name, "object_id": start.object_id, "norad_id": start.norad_id}
        ephemeris = arc.ephemeris
        spacecraft = copy_cd_correction(ephemeris.spacecraft, body, start.stated)
        burns = self._list_planned_burns(start, arc)
        return Outcome(record, ephemeris.replace(spacecraft=spacecraft, planned_burns=burns, **names))

    def _plan(self, start: Start, span: float) -> tuple[Body, tuple[Manoeuvre, ...], list[Diagnostic]]:
        """The body before the first of the manoeuvres on the run's side of the start, those manoeuvres, and notes."""
        body, manoeuvres = start.require_body(), in_order(start.burns if span >= 0 else start.earlier_burns)
        if manoeuvres and not self.options.burns:
            message = "--no-burns leaves the file's manoeuvres out"
            return body, (), [Diagnostic("manoeuvres_ignored", message, count=len(manoeuvres))]
        if manoeuvres and span < 0:
            body = body.replace(mass_kg=body.mass_kg / math.prod(one.mass_fraction for one in manoeuvres))
        return body, manoeuvres, []

    def _list_planned_burns(self, start: Start, arc: Arc) -> list[PlannedBurn]:
        """List the input's manoeuvres on both sides of the start, except those that --no-burns skipped."""
        return [
            burn
            for burn in start.planned_burns
            if self.options.burns
            or burn.compute_completed_fraction(arc.initial.epoch) == burn.compute_completed_fraction(arc.final.epoch)
        ]

    def _light(self, body: Body) -> list[Force]:
        has_cr = body.cr > 0 and not body.cr_is_assumed
        has_radiation = has_cr if self.options.radiation is None else self.options.radiation
        is_enabled = {RadiationPressure: has_radiation, EarthRadiation: self.options.earth_radiation}
        return [cls(body) for cls in is_enabled if is_enabled[cls]]


def _record(arc: Arc, lost: float, stm: bool) -> dict[str, Any]:
    final = arc.final
    record = {
        "start_utc": arc.initial.epoch.iso(),
        "epoch_utc": final.epoch.iso(),
        "frame": "GCRF",
        "r_m": final.r,
        "v_m_s": final.v,
        "alt_km": final.alt_km,
        "altitude_lost_m": lost,
        "reentry_utc": final.epoch.iso() if arc.reentered else None,
        "assumptions": arc.assumptions,
    }
    if stm:
        along_track = orbit_axes(final.r, final.v)[1] @ arc.d_cd[:3]
        record |= {"stm": arc.stm, "d_cd": arc.d_cd, "along_track_m_per_cd": along_track}
    if arc.covariance is not None:
        record |= {"covariance": arc.covariance[-1], "sigma_m": arc.sigma_m[-1]}
    return record


def _made(arc: Arc, manoeuvres: tuple[Manoeuvre, ...]) -> list[dict[str, Any]]:
    """Those that the run met, in whole or in part."""
    met = dict(edges_between(manoeuvres, arc.initial.epoch, *sorted((0.0, float(arc.seconds[-1])))))
    return [
        {
            "start_utc": one.start.iso(),
            "duration_s": float(one.end - one.start),
            "delta_v_m_s": one.total_delta_v,
        }
        for one in manoeuvres
        if one in met
    ]
