"""Missions against the numerical propagator: seeded phases, burns and thrust, and station-keeping burn by burn."""

import argparse
import itertools
import math
import warnings
from functools import cache

import numpy as np

import dragmodel as dm
from dragmodel.decay.opening import Opening
from dragmodel.decay.operations import fly
from dragmodel.decay.study import Study

DAY, YEAR = 86400.0, 365.25 * 86400.0
GM, STANDARD_GRAVITY = 3.986004415e14, 9.80665
KINDS = ("burn", "two burns", "thrust", "sail", "disposal", "descent")


@cache
def air():
    return dm.NRLMSISE00()


def forces_on(body, *manoeuvres):
    return [dm.Gravity(7, order=0), dm.SunMoon(), dm.Drag(air(), body), dm.RadiationPressure(body), *manoeuvres]


def flown(state, seconds, body, *manoeuvres):
    return dm.propagate(state, seconds, forces_on(body, *manoeuvres), tolerance_m=1.0)


def seeded_case(kind, seed):
    """The days from the last event to the re-entry: by `lifetime`, and by `propagate`."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    angles = {"raan_deg": random.uniform(0, 360), "argp_deg": random.uniform(0, 360)}
    height, date = random.uniform(420, 480), f"{random.choice([2000, 2002, 2012, 2014, 2023])}-03-01"
    apogee = height + random.choice([0, 30, 150])
    state = dm.MeanOrbit(height, random.uniform(0, 110), date, apogee_km=apogee, **angles).state()
    body, event = dm.Cannonball(100, 2.0), random.uniform(5, 40) * DAY
    time, size = state.epoch + event, random.uniform(15, 45)
    if kind in KINDS[:3]:
        direction = np.array([0.3, 1, 0.3]) * random.choice([-1, 1], 3)
        manoeuvres = {
            "burn": [dm.Burn(time, -size * np.abs(direction), isp_s=220)],
            "two burns": [dm.Burn(time + wait, size / 3 * direction, isp_s=220) for wait in (-2800, 0)],
            "thrust": [dm.Thrust(time + -3 * DAY, 3 * DAY, size * 100 / (3 * DAY) * direction, 100, 70)],
        }[kind]
        averaged, arc = dm.lifetime(state, forces_on(body, *manoeuvres)), flown(state, 20 * YEAR, body, *manoeuvres)
        return averaged.lifetime_days - event / DAY, (arc.seconds[-1] - event) / DAY

    plan = {
        "sail": {"body_after": dm.Box(100, (1, 3, 3))},
        "disposal": {"disposal_m_s": size, "isp_s": 220},
        "descent": {"disposal_m_s": 2 * size, "isp_s": 800, "descent": True, "thrust_n": 0.005},
    }[kind]
    averaged = dm.lifetime(state, body, atmosphere=air(), mission=dm.Mission(time, **plan))
    disposal = [] if averaged.budget.disposal is None else [averaged.budget.disposal]
    arc = flown(flown(state, event, body).final, 20 * YEAR, plan.get("body_after", body), *disposal)
    return averaged.years_after_mission * 365.25, arc.seconds[-1] / DAY


def burn_by_burn(orbit, body, days, isp_s, interval=DAY / 4):
    """The delta-v, propellant and peak drag of a numerical run that makes two burns in each interval.

    On a near-circular orbit they are equal, half a revolution apart, and restore the mean semi-major axis. On an
    eccentric one they are at the apsides, and restore the perigee and apogee of a twin that feels no drag.
    """
    state = twin = orbit.state()
    wet, speed, delta_v, peak, lead = body.mass_kg, STANDARD_GRAVITY * isp_s, 0.0, 0.0, np.zeros(2)
    period, eccentric = math.tau * math.sqrt(orbit.semi_major_axis**3 / GM), orbit.apogee_km - orbit.perigee_km > 100
    swing = math.sqrt((1 + orbit.eccentricity) / (1 - orbit.eccentricity))
    per_km = 1e3 * math.pi / period / 2 * np.array([swing, 1 / swing])

    def shortfall():
        """Of the perigee and the apogee, in km."""
        mean, goal = dm.MeanOrbit.of(state), dm.MeanOrbit.of(twin) if eccentric else orbit
        missing = np.array([goal.perigee_km - mean.perigee_km, goal.apogee_km - mean.apogee_km])
        return missing if eccentric else np.full(2, missing.mean())

    for _ in range(round(days * DAY / interval)):
        pushes = (shortfall() + lead) * per_km
        waits = period * ((np.array([0.5, 0.0]) - eccentric * dm.MeanOrbit.of(state).mean_anomaly_deg / 360) % 1)
        burns = [
            dm.Burn(state.epoch + t, [x, 0, 0], isp_s=isp_s, frame="TNW") for t, x in zip(waits, pushes, strict=True)
        ]
        arc = dm.propagate(state, interval, forces_on(body, *burns), tolerance_m=1.0, step=30)
        body, state = body.replace(mass_kg=body.mass_kg * math.exp(-pushes.sum() / speed)), arc.final
        twin = flown(twin, interval, body.replace(cd=0)).final if eccentric else twin
        drag = dm.Drag(air(), body).acceleration(arc.epoch, arc.r, arc.v)
        braking = -np.sum(drag * arc.v, axis=1) / np.linalg.norm(arc.v, axis=1)
        delta_v, peak = delta_v + pushes.sum(), max(peak, body.mass_kg * braking.max())
        lead = (shortfall() + lead) / 2  # half of the next loss is made up in advance, to keep the mean on the goal
    delta_v += (shortfall() * per_km).sum()
    return delta_v, -wet * math.expm1(-delta_v / speed), peak


def held(orbit, body, days, isp_s):
    mission = dm.Mission(days / 365.25, hold_altitude=True, isp_s=isp_s)
    budget = dm.lifetime(orbit, body, atmosphere=air(), mission=mission).budget
    return budget.delta_v_m_s, budget.propellant_kg, budget.peak_drag_n


def manoeuvres(seeds=8):
    for kind in KINDS:
        averaged, numerical = np.array([seeded_case(kind, seed) for seed in range(seeds)]).T
        errors = np.abs(averaged / numerical - 1)
        span = f"{numerical.min():.0f} to {numerical.max():.0f} days"
        print(f"{kind:10} {span:18} median error {np.median(errors):.2%}, largest {errors.max():.2%}")


def station_keeping():
    for perigee, apogee, inclination, date, days in (
        (250, 250, 96.5, "2009-10-01", 90),
        (300, 300, 51.6, "2003-09-01", 180),
        (400, 400, 5.0, "2014-01-01", 180),
        (500, 500, 97.4, "2024-01-01", 365),
        (250, 700, 70.0, "2012-01-01", 90),
    ):
        orbit = dm.MeanOrbit(perigee, inclination, date, apogee_km=apogee, raan_deg=30, argp_deg=50)
        case = (orbit, dm.Cannonball(200, 1.0), days, 220)
        ours, theirs = np.array(held(*case)), np.array(burn_by_burn(*case))
        errors = ", ".join(
            f"{name} {x:+.2%}" for name, x in zip(("delta-v", "propellant", "peak"), ours / theirs - 1, strict=True)
        )
        print(f"{perigee} x {apogee} km, {inclination} deg, {days} days from {date}: {theirs[0]:.1f} m/s; {errors}")


def sampled_peaks():
    """A Monte Carlo sample's quick search, against the nominal run's, in the same observed weather."""
    errors = []
    for height, inclination, year in itertools.product((300, 400), (30, 97), (1989, 2000, 2002, 2011, 2021)):
        study = Study(dm.Cannonball(200, 1.0), mission=dm.Mission(4, hold_altitude=True))
        case = study.case(Opening(dm.MeanOrbit(height, inclination, f"{year}-01-01")))
        quick, full = (fly(case.start, case.dynamics, case.plan, 4 * YEAR, 100e3, exact)[1] for exact in (False, True))
        errors.append([quick.delta_v_m_s / full.delta_v_m_s - 1, quick.peak_drag_n / full.peak_drag_n - 1])
    for name, values in zip(("delta-v", "peak drag"), np.transpose(errors), strict=True):
        print(f"A sample's {name}: median {np.median(values):+.1%}, from {values.min():+.1%} to {values.max():+.1%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (manoeuvres, station_keeping, sampled_peaks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    warnings.simplefilter("ignore", dm.DragModelWarning)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        parts[name]()
