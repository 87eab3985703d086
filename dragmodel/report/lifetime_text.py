"""A lifetime study in words, for the terminal and the HTML report alike."""

from typing import Any

import numpy as np

from dragmodel.decay.ensemble import quantile
from dragmodel.decay.opening import ASSUMED, BSTAR, CALIBRATED
from dragmodel.decay.orbit import NEAR_CIRCULAR, MeanOrbit
from dragmodel.decay.result import RULE_YEARS, Lifetime
from dragmodel.decay.search import DisposalLimit
from dragmodel.forces.manoeuvres import Burn
from dragmodel.inputs.spacecraft import FITTED, GIVEN, STATED
from dragmodel.units import DAY, YEAR

type Table = tuple[list[str], list[list[str]]]
"""A header and its rows."""

_SOURCES = {
    GIVEN: "as given",
    STATED: "as the orbit's file states",
    FITTED: "fitted to the orbit",
    CALIBRATED: "calibrated",
    BSTAR: "from BSTAR alone",
}
_VERDICTS = {True: "yes", False: "no", None: "beyond the horizon"}
_BAND = (5, 95)


def duration(days: float) -> str:
    if days < 2:
        return f"{24 * days:.1f} hours"
    return f"{days:.1f} days" if days < 1000 else f"{days * DAY / YEAR:.2f} years"


def when(result: Lifetime, days: float | None) -> str:
    """A date, to the minute only where the life is short enough for that to mean something."""
    if days is None:
        return f"still in orbit at the {result.horizon_years:g}-year horizon"
    date = str(result.date_after(days))
    text = f"{date[:16].replace('T', ' ') + ' UTC' if days < 100 else date[:10]}, after {duration(days)}"
    if result.budget is None:
        return text
    since = days - result.budget.end_days
    return f"{text}; {duration(abs(since))} {'after' if since >= 0 else 'before'} the mission's end"


def outcome_fields(result: Lifetime) -> dict[str, str | None]:
    summary, ensemble, budget = result.summary(), result.ensemble, result.budget
    fields: dict[str, str | None] = {"Re-entry": when(result, result.lifetime_days)}
    if ensemble is not None:
        labels = {5: "Early (5%)", 50: "Median", 95: "Late (95%)"}
        fields |= {label: when(result, ensemble.percentile(percent)) for percent, label in labels.items()}
    suffix, origin = ("", "the start") if budget is None else ("_of_mission_end", "the mission's end")
    for years in RULE_YEARS:
        key = f"within_{years}_years{suffix}"
        answer = _VERDICTS[summary[key]]
        nrlmsise00_answer = _VERDICTS[summary["nrlmsise00"].get(key, summary[key])]
        chance = None if ensemble is None else summary["monte_carlo"][f"probability_{key}"]
        share = "" if chance is None else f"; {chance:.1%} of the samples are"
        dissent = "" if nrlmsise00_answer == answer else f"; under NRLMSISE-00: {nrlmsise00_answer}"
        fields[f"Down in {years} years"] = f"{answer}, counted from {origin}{share}{dissent}"
    fields["Under NRLMSISE-00"] = _describe_nrlmsise00(result, summary["nrlmsise00"])
    if (last := result.final_orbit) is not None:
        fields["Last orbit"] = f"{_shape(last)} on {last.epoch.iso(0)[:10]}"
    if (position := result.reentry_position) is not None:
        latitude, longitude = position
        place = f"{abs(latitude):.1f} {'NS'[latitude < 0]}, {abs(longitude):.1f} {'EW'[longitude < 0]}"
        fields["Position"] = f"{place} ({result.position_caveat})"
    return fields


def budget_fields(result: Lifetime) -> dict[str, str | None]:
    budget, ensemble = result.budget, result.ensemble
    if budget is None:
        return {}
    mission = budget.mission

    def with_band(name: str, unit: str, factor: float = 1.0) -> str | None:
        value = getattr(budget, name)
        if not value:
            return None
        low, high = (None if ensemble is None else ensemble.percentile(percent, name) for percent in _BAND)
        band = "" if low is None or high is None else f"; {_figure(factor * low)} to {_figure(factor * high)}"
        return f"{_figure(factor * value)} {unit}{band}{' in 90% of the samples' if band else ''}"

    fields = {
        "Mission's end": str(result.date_after(budget.end_days))[:10],
        "Delta-v": with_band("delta_v_m_s", "m/s"),
        "Propellant": with_band("propellant_kg", "kg") or ("unknown without an Isp" if budget.delta_v_m_s else None),
        "Peak drag": with_band("peak_drag_n", "mN", 1e3),
    }
    engine = [] if mission.isp_s is None else [f"Isp {mission.isp_s:g} s"]
    engine += [] if mission.thrust_n is None else [f"up to {_figure(1e3 * mission.thrust_n)} mN"]
    fields["Engine"] = ", ".join(engine) or None
    if budget.disposal is not None:
        kind = "a burn at the apogee on" if isinstance(budget.disposal, Burn) else "a steady thrust from"
        fields["Disposal"] = f"{_figure(budget.disposal_m_s)} m/s, as {kind} {budget.disposal.start.iso(0)[:10]}"
    if mission.propellant_kg is not None:
        state = "lasts" if budget.dry_days is None else f"is dry on {str(result.date_after(budget.dry_days))[:10]}"
        dry = None if ensemble is None or ensemble.dry_days is None else np.isfinite(ensemble.dry_days).mean()
        share = "" if dry is None else f"; it runs dry in {dry:.1%} of the samples"
        fields["Tank"] = f"{mission.propellant_kg:g} kg, which {state}{share}"
    return fields


def phase_table(result: Lifetime) -> Table:
    header = ["Phase", "From", "Lasts", "Orbit then (km)", "Mass (kg)", "Area (m2)", "Delta-v (m/s)", "Propellant (kg)"]
    return header, [
        [
            phase.name + (", held" if phase.holds_altitude else ""),
            str(result.date_after(phase.start_days))[:10],
            duration(phase.end_days - phase.start_days),
            f"{phase.perigee_km:.0f} x {phase.apogee_km:.0f}",
            *map(_figure, (phase.body.mass_kg, phase.body.area_m2, phase.delta_v_m_s, phase.propellant_kg)),
        ]
        for phase in (() if result.budget is None else result.budget.phases)
    ]


def year_table(result: Lifetime) -> Table:
    samples = None if result.ensemble is None else result.ensemble.yearly_delta_v_m_s
    header = ["Year", "Days held", "Delta-v (m/s)", "Propellant (kg)", "Peak drag (mN)"]
    rows = []
    for year in () if result.budget is None else result.budget.years:
        peak = None if year.peak_drag_n is None else 1e3 * year.peak_drag_n
        rows.append([str(year.year), f"{year.days:.0f}", *map(_figure, (year.delta_v_m_s, year.propellant_kg, peak))])
        if samples is not None:
            rows[-1].append(" to ".join(_figure(float(quantile(samples[:, year.year - 1], p))) for p in _BAND))
    return header + ([] if samples is None else ["Delta-v, 5 to 95%"]), rows


def setting_fields(result: Lifetime) -> dict[str, str | None]:
    orbit, fit, ensemble = result.orbit, result.calibration, result.ensemble
    angles = {"raan_deg": "node", "argp_deg": "perigee"}
    if "argp_deg" not in orbit.assumed and orbit.apogee_km - orbit.perigee_km < NEAR_CIRCULAR / 1e3:
        del angles["argp_deg"]
    places = [
        f"{word} {getattr(orbit, name):.1f} deg{' (assumed)' if name in orbit.assumed else ''}"
        for name, word in angles.items()
    ]
    fields = {
        "Object": result.name or None,
        "Start": f"{orbit.epoch.iso(0).replace('T', ' ')} UTC",
        "Mean orbit": ", ".join([_shape(orbit), *places]),
        "Drag": _describe_drag(result),
        "Calibration": None
        if fit is None
        else f"{fit.sets_used} sets used, {fit.sets_rejected} rejected, {len(fit.manoeuvres)} manoeuvre(s)",
        "Atmosphere": f"{result.atmosphere.name}, down to {result.reentry_alt_km:g} km",
        "Scenario": result.scenario,
        "Indices" if result.as_of is None else f"Indices after {result.as_of.iso(0)[:10]}": result.indices,
    }
    if ensemble is not None:
        drawn = ["solar cycle"] * ensemble.random_sun + [angles[name] for name in ensemble.drawn_angles]
        fields["Monte Carlo"] = (
            f"{len(ensemble.lifetime_days)} samples, seed {ensemble.seed}: {', '.join([*drawn, 'density error'])} and "
            f"{ensemble.ballistic_spread:.1%} in Cd A/m"
        )
    return fields


def limit_fields(limit: DisposalLimit) -> dict[str, str]:
    chance = "" if limit.probability is None else f" with probability {limit.probability:g}"
    answer = f"a perigee of {limit.alt_km:.1f} km with {limit.area_m2:.4g} m2"
    if limit.solved == "area_after_m2":
        area = limit.area_after_m2
        answer = "no sail is needed" if area is None else f"a mean cross-section of {area:.3g} m2 after the mission"
    elif limit.solved == "disposal_m_s":
        answer = f"a disposal of {_figure(limit.disposal_m_s)} m/s" if limit.disposal_m_s else "no disposal is needed"
    return {f"{limit.years:g}-year limit{chance}": answer}


def _shape(orbit: MeanOrbit) -> str:
    return f"{orbit.perigee_km:.1f} x {orbit.apogee_km:.1f} km, {orbit.inclination_deg:.2f} deg"


def _describe_drag(result: Lifetime) -> str:
    body, source = result.body, result.coefficient_source
    coefficient = result.ballistic_coefficient
    size = repr(body) if coefficient is None else f"Cd A/m = {coefficient:.4g} m2/kg"
    return f"{size}, {f'with Cd {body.cd:g} assumed' if source == ASSUMED else _SOURCES[source]}"


def _describe_nrlmsise00(result: Lifetime, summary: dict[str, Any]) -> str | None:
    """Return the re-entry under NRLMSISE-00 with its drag, or None if `result` is that run."""
    if "error" in summary:
        return f"no result: {summary['error']}"
    run = result.nrlmsise00
    if run is result:
        return None
    drag = _describe_drag(run)
    if drag == _describe_drag(result):
        return when(run, run.lifetime_days)
    is_converted = run.coefficient_source in (STATED, FITTED)
    return f"{when(run, run.lifetime_days)} ({drag}{f', converted from {result.atmosphere.name}' * is_converted})"


def _figure(value: float | None) -> str:
    """To three figures, or to the unit."""
    return "-" if value is None else f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
