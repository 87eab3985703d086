"""What a lifetime rests on, and what of its input it did not use, as diagnostics."""

import numpy as np

from dragmodel.decay.budget import Budget
from dragmodel.decay.ensemble import Ensemble
from dragmodel.decay.flight import Track
from dragmodel.decay.operations import TOLERATED_LOSS_KM, fly
from dragmodel.decay.orbit import NEAR_CIRCULAR, MeanStart, turned
from dragmodel.decay.study import Case, Study
from dragmodel.errors import Diagnostic
from dragmodel.forces.manoeuvres import Burn
from dragmodel.forces.schedule import left_out
from dragmodel.units import DAY, YEAR

_TRIAL_TURNS = [((k / 7) % 1, (3 * k / 7) % 1) for k in range(1, 7)]
"""With the nominal run's zeros, an even lattice of nodes and perigees."""
_GOVERNING_RATIO = 1.2
_LUNISOLAR_KM = 2000.0
"""Above this the Sun and the Moon can stretch even a circular orbit, by an amount that depends on its node."""
_DRAG_RULES_KM = 1000.0
_PREDICTABLE_DAYS = 10.0
"""For about so long, a low satellite's place along its orbit can be foreseen."""
_ANGLES = {"raan_deg": "node (raan_deg, --raan)", "argp_deg": "argument of perigee (argp_deg, --argp)"}


def of_run(study: Study, case: Case, track: Track, budget: Budget | None, indices: str) -> list[Diagnostic]:
    dynamics, start, end = case.dynamics, case.start.epoch, track.end.epoch
    notes = [*case.notes, *study.notes, *_of_angles(study, case, track)]
    if budget is None:
        notes += dynamics.total.assumptions_between(float(start.tai), float(end.tai))
    else:
        notes += budget.notes
        for phase in budget.phases:
            span = (float(start.tai) + days * DAY for days in (phase.start_days, phase.end_days))
            body = phase.body.replace(mass_kg=dynamics.drag.body.mass_kg)
            notes += (
                dynamics.with_body(body).total.assumptions_between(*span) if phase.end_days > phase.start_days else []
            )
        notes = _with_whole_weather(notes, case, budget)
        if any(phase.holds_altitude and phase.perigee_km > _DRAG_RULES_KM for phase in budget.phases):
            message = "station-keeping makes up drag alone, and at this height other forces move the orbit more"
            notes.append(Diagnostic("station_keeping_drag_only", message))
        elif budget.peak_drag_n and "forecast" in study.kind_of_indices(case, start + budget.end_days * DAY):
            message = "a forecast has no storms, so size the thruster by the peak drag of Monte Carlo samples"
            notes.append(Diagnostic("peak_drag_without_storms", message, peak_drag_n=budget.peak_drag_n))
    notes += left_out(dynamics.manoeuvres, start, 0.0, float(end - start))
    notes += _of_burns(case, track)
    for force in dynamics.restless:
        name = getattr(force, "name", type(force).__name__)
        message = (
            f"the force {name} is averaged over three hours at a time, so a briefer pulse must be declared by its "
            "break times"
        )
        notes.append(Diagnostic("user_force_averaged", message, force=name))
    notes += dynamics.drag.atmosphere.long_term_assumptions()
    if study.as_of is not None:
        as_of_utc = study.as_of.iso(0)
        if indices.startswith("observed"):
            message = f"the indices after {as_of_utc} are those observed since, which no forecast then had"
            notes.append(Diagnostic("observed_indices_after_as_of", message, as_of_utc=as_of_utc))
        if end.tai_ns < study.as_of.tai_ns and track.reentered:
            notes.append(Diagnostic("reentry_before_as_of", "the re-entry comes before as_of", as_of_utc=as_of_utc))
    return notes


def of_samples(case: Case, ensemble: Ensemble | None) -> list[Diagnostic]:
    if ensemble is None:
        unused = case.covariance is not None and case.covariance_is_stated
        message = "the start's covariance is used only by Monte Carlo samples, and there are none"
        return [Diagnostic("ignored_covariance", message)] if unused else []
    if ensemble.dry_days is None or ensemble.height_lost_km is None or ensemble.mission_days is None:
        return []
    events = (
        ("samples_propellant_depleted", "the tank runs dry", np.isfinite(ensemble.dry_days)),
        (
            "samples_insufficient_thrust",
            "the thrust is too weak to hold the height",
            ensemble.height_lost_km > TOLERATED_LOSS_KM,
        ),
        (
            "samples_reentry_before_mission_end",
            "the re-entry comes before the mission's end",
            ensemble.lifetime_days < ensemble.mission_days,
        ),
    )
    return [
        Diagnostic(code, f"{event} in {occurs.mean():.1%} of the samples", fraction=float(occurs.mean()))
        for code, event, occurs in events
        if occurs.any()
    ]


def _with_whole_weather(notes: list[Diagnostic], case: Case, budget: Budget) -> list[Diagnostic]:
    """The weather's notes for the whole run, in place of one set for each phase."""
    atmosphere, utc = case.dynamics.drag.atmosphere, float(case.start.epoch.utc)
    by_phase = {
        note
        for phase in budget.phases
        for note in atmosphere.assumptions_between(utc + phase.start_days * DAY, utc + phase.end_days * DAY)
    }
    whole = atmosphere.assumptions_between(utc, utc + budget.phases[-1].end_days * DAY)
    return [note for note in notes if note not in by_phase] + whole


def _of_angles(study: Study, case: Case, nominal: Track) -> list[Diagnostic]:
    """Tries other values of the angles that were not given, where those may decide the answer."""
    orbit = case.typed
    if orbit is None or not orbit.assumed:
        return []
    if orbit.apogee_km - orbit.perigee_km < NEAR_CIRCULAR / 1e3 and orbit.apogee_km < _LUNISOLAR_KM:
        return []
    starts = (MeanStart.of(turned(orbit, turns), case.dynamics.j2_r2) for turns in _TRIAL_TURNS)
    tracks = [
        nominal,
        *(fly(start, case.dynamics, case.plan, study.horizon, study.floor, False)[0] for start in starts),
    ]
    tracks.sort(key=lambda track: track.days[-1])
    mission = 0.0 if case.plan is None else min(max(case.plan.seconds / DAY, 0.0), 0.9 * tracks[0].days[-1])
    if tracks[-1].days[-1] - mission < _GOVERNING_RATIO * (tracks[0].days[-1] - mission) and (
        tracks[0].reentered == tracks[-1].reentered
    ):
        return []
    shortest, longest = (
        f"{'' if track.reentered else 'over '}{track.days[-1] * DAY / YEAR:.3g}" for track in (tracks[0], tracks[-1])
    )
    message = (
        f"the nominal run assumes 0 for the {' and the '.join(_ANGLES[name] for name in orbit.assumed)}, and that "
        f"governs the lifetime: other values give {shortest} to {longest} years. Monte Carlo samples draw each angle "
        "that is not given"
    )
    days = {"min_lifetime_days": tracks[0].lifetime_days, "max_lifetime_days": tracks[-1].lifetime_days}
    return [Diagnostic("assumed_angles", message, angles=list(orbit.assumed), **days)]


def _of_burns(case: Case, track: Track) -> list[Diagnostic]:
    for burn in (one for one in case.dynamics.manoeuvres if isinstance(one, Burn)):
        days = float(burn.start - case.start.epoch) / DAY
        before = max(int(np.searchsorted(track.days, days)) - 1, 0)
        eccentric = track.apogee_km[before] - track.perigee_km[before] > NEAR_CIRCULAR / 1e3
        if eccentric and _PREDICTABLE_DAYS < days < track.days[-1]:
            message = (
                f"the burn at {burn.start.iso(0)} is {days:.0f} days off, when nobody can foresee whether it falls "
                "at the perigee or the apogee; a Mission's disposal waits for the apogee"
            )
            return [Diagnostic("burn_anomaly_unpredictable", message, time_utc=burn.start.iso(0), days=days)]
    return []
