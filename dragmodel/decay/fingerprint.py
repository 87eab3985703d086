"""What a resume file must agree with: the settings by their effect, and the indices of the days that were used.

Forces are known by the accelerations that they give at a few points under a fixed weather, and never by their text.
From format 3 a snapshot of their attributes detects the changes that act only at other points or times.
"""

import hashlib
import json
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dragmodel.atmosphere.catalogue import atmosphere_named, find_model_name
from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.thermo26.model import Thermo26
from dragmodel.decay.calibration import AUTO, HALF_LIFE, OFF
from dragmodel.decay.dynamics import Dynamics
from dragmodel.decay.mission import Plan
from dragmodel.decay.orbit import MeanOrbit
from dragmodel.decay.resized_body import resize_body
from dragmodel.decay.snapshot import find_changed_paths, take_snapshot
from dragmodel.decay.study import Study
from dragmodel.earth.almanac import almanac_for
from dragmodel.earth.calendar import DAY_ZERO
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.motion import OUTPUT_ROWS
from dragmodel.earth.state import GM
from dragmodel.earth.time import Epoch
from dragmodel.errors import DragModelError
from dragmodel.forces.evaluation_kernel import at_times
from dragmodel.forces.interface import Force, quiet_acceleration
from dragmodel.forces.manoeuvres import Burn
from dragmodel.forces.total import Total
from dragmodel.parallel.journal import Row
from dragmodel.units import DAY, Floats
from dragmodel.weather import SpaceWeather
from dragmodel.weather.record import SLOTS

_PROBE_WEATHER = (140.0, 160.0, (12.0, 20.0, 30.0, 9.0, 7.0, 15.0, 22.0))
_PROBE_HEIGHTS = np.array([100e3, 250e3, 400e3, 700e3])
"""Above the lowest height of the forces."""
_MOST_PROBE_TIMES = 32
_TOLERANCE = 2e-5
"""Of an acceleration. Newer Earth orientation moves one by less."""
_SNAPSHOT_VERSION = 3
_VERSION_2_CD = Atmosphere.default_cd
"""The assumed Cd, under every atmosphere, of the releases that wrote formats 1 and 2."""
_THERMO26_UNCHANGED_KM = 550.0
"""Up to this height Thermo26 is the same as in those releases."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class RunFingerprint:
    """Nothing is computed until a resume file asks."""

    study: Study
    dynamics: Dynamics
    plan: Plan | None
    epoch: Epoch
    """When the forces are probed."""
    calibrate_days: float | str | None
    """`OFF` if nothing is calibrated, and otherwise the study's."""
    own: Callable[[], Row]
    """The settings of this kind of run."""
    is_row: Callable[[Row], bool]
    times_used: Callable[[int, Row], tuple[float, float]]
    """The first and last `utc` counts whose indices a result used."""
    get_apogee_km: Callable[[Row], float]
    """The highest mean apogee of a result."""
    has_estimated_drag: Callable[[Row], bool]
    """Whether a result's Cd comes from a fit, a calibration or BSTAR."""
    calibrated_days: float = 0.0

    def settings(self) -> Row:
        return self._list_settings() | {"forces": self._probe_forces(self._stages), "snapshot": self._take_snapshot()}

    def differences(self, stored: Row, version: int) -> list[str]:
        stored = _upgrade_settings(stored, version)
        if version == 1:
            settings = self._limits() | self.own() | {"weather": _weather_in_version_1(self.study)}
            # That version drew no angle, and had neither missions nor corrections.
            settings.pop("assumed_angles", None)
            stored = {name: value for name, value in stored.items() if name != "body"}
            plain = self.plan is None and self.dynamics.drag.atmosphere.correction is None
            same_forces = plain and self._agrees_with_version_1(str(stored.get("forces")))
        else:
            settings = self._list_settings()
            candidates = [self._stages]
            if version < _SNAPSHOT_VERSION and not self.study.has_body:
                candidates += [
                    [convert(stage) for stage in self._stages]
                    for convert in (_restore_typical_body, _restore_fitted_area)
                ]
            same_forces = any(_close(stored.get("forces"), self._probe_forces(c, version)) for c in candidates)
        settings = json.loads(json.dumps(settings))
        names = (name for name in stored | settings if name not in ("forces", "snapshot"))
        differing = [name for name in names if stored.get(name) != settings.get(name)] + ["forces"] * (not same_forces)
        if differing or version < _SNAPSHOT_VERSION:
            return differing
        snapshot = stored.get("snapshot")
        return find_changed_paths(snapshot, self._take_snapshot())[:3] if isinstance(snapshot, dict) else ["forces"]

    def suggest_options(self, stored: Row, version: int) -> list[tuple[str, str]]:
        stored = _upgrade_settings(stored, version)
        options = []
        dynamics = self.study.dynamics
        model = _find_stored_model(stored, version)
        if model is not None and model != find_model_name(dynamics.drag.atmosphere.name):
            options.append((f"--model {model}", f"atmosphere=atmosphere_named({model!r})"))
        window = stored.get("calibrate_days")
        if isinstance(window, float | str) and window != self.calibrate_days:
            options.append((f"--calibrate-days {window}", f"calibrate_days={window!r}"))
        if model is not None and self.study.has_body and self._needs_version_2_cd(stored, version, model):
            options.append((f"--cd {_VERSION_2_CD}", f"cd={_VERSION_2_CD}"))
        return options

    def is_outdated(self, row: Row, version: int) -> bool:
        if version >= _SNAPSHOT_VERSION:
            return False
        atmosphere = self.dynamics.drag.atmosphere
        if atmosphere.correction is not None and self.has_estimated_drag(row):
            return True  # the measured drag was lost as the correction faded
        return isinstance(atmosphere, Thermo26) and self.get_apogee_km(row) > _THERMO26_UNCHANGED_KM

    def stamp(self, position: int, row: Row) -> str:
        first_day, sums = self._checksums
        first, last = (np.clip(utc // DAY - first_day, 0, len(sums) - 2) for utc in self.times_used(position, row))
        return f"{(int(sums[int(last) + 1]) - int(sums[int(first)])) % 2**64:016x}"

    @cached_property
    def _stages(self) -> list[Dynamics]:
        """The dynamics at the start, and in each stage of any mission."""
        stages = () if self.plan is None else self.plan.stages
        return [self.dynamics, *(self.dynamics.with_body(stage.body) for stage in stages)]

    def _list_settings(self) -> Row:
        """Return the settings that are compared exactly."""
        study, atmosphere, gravity = self.study, self.dynamics.drag.atmosphere, self.dynamics.gravity
        correction, weather = atmosphere.correction, atmosphere.weather
        zonals = [gravity.zonal(degree) for degree in range(2, gravity.degree + 1)]
        return {
            "model": [atmosphere.name, correction and correction.digest, atmosphere.smooth],
            "gravity": [gravity.gm, gravity.radius, gravity.degree, gravity.order, *(f"{j:.9e}" for j in zonals)],
            "manoeuvres": self._manoeuvres(),
            "mission": self.plan and _mission(self.plan),
            "weather": [study.scenario and str(study.scenario), weather is not None and weather.scenario is not None],
            "forces_given": study.has_body,
            **self._limits(),
            **self.own(),
        }

    def _take_snapshot(self) -> Row:
        atmosphere, bias = self.dynamics.drag.atmosphere, self.dynamics.retained_bias
        return take_snapshot(
            {
                "atmosphere": atmosphere,
                # These have defaults in the class, which the attributes of the object would not show.
                **{name: getattr(atmosphere, name) for name in ("wind", "super_rotation", "error_model")},
                "body": self.dynamics.drag.body,
                "drag": self.dynamics.drag,
                "gravity": self.dynamics.gravity,
                "forces": self.dynamics.others,
                "phase_bodies": [stage.drag.body for stage in self._stages[1:]],
                "retained_bias": bias and float(bias.lasting[-1]),
                "calibrated_days": self.calibrated_days,
            }
        )

    def _needs_version_2_cd(self, stored: Row, version: int, model: str) -> bool:
        """Whether the body's Cd is assumed, and the file's drag is that of `_VERSION_2_CD` and not of `model`'s Cd."""
        dynamics = self.study.dynamics
        if version == 1 or not dynamics.drag.body.cd_is_assumed or not isinstance(stored.get("forces"), list):
            return False
        if model != find_model_name(dynamics.drag.atmosphere.name):
            try:
                dynamics = dynamics.with_atmosphere(atmosphere_named(model))
            except DragModelError:  # it needs an extra that is not installed
                return False
        probes = self._probe_forces([dynamics.with_cd(_VERSION_2_CD)], version)[: len(_PROBE_HEIGHTS)]
        return dynamics.drag.body.cd != _VERSION_2_CD and _close(stored["forces"][: len(probes)], probes)

    @cached_property
    def _checksums(self) -> tuple[int, np.ndarray]:
        """The first day, and the running sum of a checksum of each day's indices as the model takes them."""
        atmosphere = self.dynamics.drag.atmosphere
        weather, span = atmosphere.weather, None if atmosphere.weather is None else atmosphere.weather.span
        first_day, last_day = (0, 0) if span is None else ((day - DAY_ZERO).astype(int) for day in span)
        slots = np.arange(first_day * SLOTS, (last_day + 1) * SLOTS)
        utc, mixed = (slots + 0.5) * (DAY / SLOTS), slots.astype(np.uint64)
        columns: list[Any] = [np.rint(series.at(utc) * 1e6) for series in atmosphere._series.values()]
        if weather is not None and weather.last_observed is not None:
            columns.append(slots // SLOTS <= (weather.last_observed - DAY_ZERO).astype(int))
        for column in columns:
            mixed = (mixed + column.astype(np.int64).astype(np.uint64)) * _MIXER
            mixed ^= mixed >> np.uint64(29)
        return int(first_day), np.concatenate([np.zeros(1, np.uint64), mixed.reshape(-1, SLOTS).sum(axis=1).cumsum()])

    def _limits(self) -> Row:
        study = self.study
        return {
            "as_of": None if study.as_of is None else study.as_of.iso(),
            "calibrate_days": self.calibrate_days,
            "horizon_years": study.horizon_years,
            "reentry_alt_km": study.floor / 1e3,
        }

    def _probe_forces(self, stages: list[Dynamics], version: int = _SNAPSHOT_VERSION) -> list[list[float]]:
        return [vector for dynamics in stages for vector in self._probes(dynamics, version)]

    def _probes(self, dynamics: Dynamics, version: int) -> list[list[float]]:
        """The drag at the epoch, and the other forces then and between their jumps."""
        atmosphere, tai = dynamics.drag.atmosphere, float(self.epoch.tai)
        if version < _SNAPSHOT_VERSION:
            atmosphere = atmosphere._without_extrapolation()
        if atmosphere.weather is not None:
            dynamics = dynamics.with_atmosphere(atmosphere.with_weather(SpaceWeather.constant(*_PROBE_WEATHER)))
        edges = dynamics.edges(tai, tai + self.study.horizon)
        middles = ((edges[1:] + edges[:-1]) / 2)[:: 1 + len(edges) // _MOST_PROBE_TIMES] - tai
        probes = _accelerations(dynamics.drag, self.epoch, np.zeros(1)).tolist()
        if dynamics.others:
            probes += _accelerations(Total(dynamics.others), self.epoch, np.r_[0.0, middles[middles > 0]]).tolist()
        return list(probes)

    def _manoeuvres(self) -> str:
        tai = float(self.epoch.tai)
        edges = self.dynamics.edges(tai, tai + self.study.horizon).round(3).tolist()
        sizes = [
            [one.frame, f"{one.mass_fraction:.9f}", (one.delta_v if isinstance(one, Burn) else one.force_n).tolist()]  # type: ignore[attr-defined]
            for one in self.dynamics.manoeuvres
        ]
        return digest([json.dumps([edges, sizes]).encode()])

    def _agrees_with_version_1(self, text: str) -> bool:
        """That version holds the text of the forces, from which only names and numbers are read, and one drag."""
        dynamics = self.study.dynamics if self.study.has_body else self.study.dynamics.with_cd(_VERSION_2_CD)
        body = dynamics.drag.body
        ending = re.search(r", drag ([-+]?\d\.\d+e[-+]\d+), body given: (True|False)$", text)
        if ending is None or ending[2] != str(self.study.has_body):
            return False
        sample = MeanOrbit(400, 50, "2000-01-01").state()
        probe = at_times.bind(almanac=almanac_for(sample.epoch.tai), force=dynamics.drag.routine)
        drag = probe.run(np.r_[sample.epoch.tai, sample.r, sample.v][:, None], OUTPUT_ROWS, 0)[0, 0]
        outline, previous = text, ""
        while outline != previous:
            outline, previous = re.sub(r"\([^()]*\)", "", outline), outline
        numbers = {"mass_kg": body.mass_kg, "cd": body.cd, "cr": body.cr}
        return (
            math.isclose(float(ending[1]), drag, rel_tol=_TOLERANCE)
            and re.findall(r"(?:^\[|, )([A-Z]\w*)", outline) == [type(f).__name__ for f in dynamics.total.forces]
            and f"{dynamics.gravity.degree}, order={dynamics.gravity.order})" in text
            and all(re.search(rf"\b{name}={re.escape(f'{value:g}')}[,)]", text) for name, value in numbers.items())
        )


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _upgrade_settings(stored: Row, version: int) -> Row:
    """Translate `calibrate_days` of formats 1 and 2, where None meant no calibration and "auto" had even weights."""
    window = stored.get("calibrate_days")
    if version >= _SNAPSHOT_VERSION or window not in (None, AUTO):
        return stored
    return stored | {"calibrate_days": OFF if window is None else HALF_LIFE}


def _find_stored_model(stored: Row, version: int) -> str | None:
    if version == 1:
        match = re.search(r"Drag\((\w+)\(", str(stored.get("forces")))
        return find_model_name(match and match[1])
    model = stored.get("model")
    return find_model_name(model[0]) if isinstance(model, list) and model else None


def _restore_typical_body(dynamics: Dynamics) -> Dynamics:
    """Return `dynamics` with the body that formats 1 and 2 have where none was given, and no area is fitted yet."""
    return dynamics.with_cd(_VERSION_2_CD)


def _restore_fitted_area(dynamics: Dynamics) -> Dynamics:
    """Return `dynamics` with the same Cd A / m, split into Cd and area as formats 1 and 2 have it."""
    body = dynamics.drag.body
    return dynamics.with_body(resize_body(body, body.area_m2 * body.cd / _VERSION_2_CD)).with_cd(_VERSION_2_CD)


def _weather_in_version_1(study: Study) -> str:
    """That version knew the weather only as a whole."""
    weather = study.dynamics.drag.atmosphere.weather
    series = [] if weather is None else [weather.f107, weather.f107_mean(), *weather.ap_history]
    return digest(np.round(one.values, 6).tobytes() for one in series)


def _mission(plan: Plan) -> list[Any]:
    engine = ("disposal_m_s", "descent", "isp_s", "propellant_kg", "thrust_n")
    stages = [[round(stage.start, 3), stage.holds, stage.body.mass_kg] for stage in plan.stages]
    return [round(plan.seconds, 3), *(getattr(plan.mission, name) for name in engine), stages]


def _accelerations(force: Force, epoch: Epoch, seconds: Floats) -> Floats:
    """(n, 3), at each time on circular orbits of several heights, in directions that differ."""
    radii = EQUATORIAL_RADIUS + max(force.lowest_height, 100e3) + _PROBE_HEIGHTS
    outward = np.array([[2, 2, 1], [-2, -2, -1], [1, -2, 2], [-1, 2, -2]]) / 3
    forward = np.array([[1, -2, 2], [2, -1, -2], [-2, 1, 2], [2, 2, 1]]) / 3
    r, v = radii[:, None] * outward, np.sqrt(GM / radii)[:, None] * forward
    return quiet_acceleration(force, epoch + seconds[:, None], r, v).reshape(-1, 3)


def _close(stored: Any, vectors: list[list[float]]) -> bool:
    try:
        then, now = np.array(stored, dtype=float), np.array(vectors)
    except TypeError, ValueError:
        return False
    return then.shape == now.shape and bool(
        np.all(np.linalg.norm(then - now, axis=1) <= _TOLERANCE * np.linalg.norm(now, axis=1))
    )
