"""What each form of the density gradient (DRHODZ) does to the state transition matrix and to an orbit fit.

python examples/gradient_experiment.py                       four simulated arcs
python examples/gradient_experiment.py MASS AREA FILE...     a real one as well
"""

import sys

import numpy as np

import dragmodel as dm

FORMS = ("exact", "differences", "diffusive", "geodyn-modified", "geodyn-original", "none")
SCALE = np.repeat([1.0, 1e-3], 3)  # a metre and a millimetre per second move a low orbit alike


def stm_by_differences(state, seconds, forces):
    def end(change):
        moved = dm.State(state.epoch, state.r + change[:3], state.v + change[3:])
        final = dm.propagate(moved, seconds, forces, tolerance_m=1e-5).final
        return np.append(final.r, final.v)

    return np.column_stack([(end(step) - end(-step)) / (2 * step.max()) for step in np.diag(5 * SCALE)])


def compare(title, data, state, body, weather, others, cd_error=0.4, model=dm.NRLMSISE00):
    """Fit from a guess that is off by 100 m and 0.1 m/s on each axis, and by `cd_error` of Cd."""
    guess, seconds = dm.State(state.epoch, state.r + 100.0, state.v + 0.1), data.epoch[-1] - state.epoch
    reference = stm_by_differences(state, seconds, [*others, dm.Drag(model(weather), body)])
    weights = SCALE / SCALE[:, None]
    print(f"\n{title}\n\n| `gradient=` | STM error | Iterations | RMS | Cd |\n|---|---|---|---|---|")
    for form in FORMS:
        atmosphere = model(weather, gradient=form)
        stm = dm.propagate(state, seconds, [*others, dm.Drag(atmosphere, body)], stm=True, tolerance_m=1e-5).stm
        error = np.linalg.norm((stm - reference) * weights) / np.linalg.norm(reference * weights)
        drag = dm.Drag(atmosphere, body.replace(cd=(1 + cd_error) * body.cd))
        fit = dm.fit(data, drag, forces=others, initial=guess, constant_cd=True)
        iterations = fit.iterations if fit.converged else f"{fit.iterations}, not converged"
        rms, cd = np.linalg.norm(fit.rms), f"{fit.cd[0]:.7f} +- {fit.cd_sigma[0]:.1e}"
        print(f"| `{form}` | {error:.1e} | {iterations} | {rms:.4g} m | {cd} |")


def simulate(state, days, body, weather, others):
    return dm.propagate(state, days * 86400.0, [*others, dm.Drag(dm.NRLMSISE00(weather), body)], step=120.0).ephemeris


def main():
    moderate, quiet = dm.SpaceWeather.constant(f107=150, ap=15), dm.SpaceWeather.constant(f107=70, ap=4)
    gravity = [dm.Gravity(8)]

    low, body = dm.State.from_elements("2023-03-23", 6_578e3, 0.001, 51.6), dm.Cannonball(500, 1.0, cd=2.2)
    for title, days, true_weather, cd_error in (
        ("one day", 1, moderate, 0.4),
        ("one day, in a storm that the fit's atmosphere lacks", 1, None, 0.4),
        ("four days", 4, moderate, 0.01),
    ):
        truth = simulate(low, days, body, true_weather, gravity)
        positions = dm.Ephemeris(truth.epoch, np.random.default_rng(0).normal(truth.r, 1.0))
        compare(f"Positions from 200 km, {title}", positions, low, body, moderate, gravity, cd_error)

    high, starlette = dm.State.from_elements("2023-03-23", 7_335e3, 0.0206, 49.8), dm.Cannonball(47.3, 0.0452, cd=2.2)
    places = [(49.1, 12.9), (-29.0, 115.3), (39.0, -76.8), (-25.9, 27.7), (20.7, -156.3), (-16.5, -71.5)]
    stations = [dm.Station(f"station {k}", *place) for k, place in enumerate(places)]
    ranges = dm.simulate_tracking(simulate(high, 3, starlette, quiet, gravity), stations, range_sigma_m=0.01, seed=0)
    compare(
        "Like Starlette, perigee at 800 km, three days of ranges with 1 cm of noise",
        ranges,
        high,
        starlette,
        quiet,
        gravity,
    )

    if len(sys.argv) > 3:
        real, body = dm.read_ephemeris(sys.argv[3:]), dm.Cannonball(float(sys.argv[1]), float(sys.argv[2]))
        first = dm.fit(real, dm.Drag(dm.NRLMSISE00(), body), constant_cd=True)
        body = body.replace(cd=first.cd[0], cr=abs(first.cr))
        compare(repr(real), real, first.state, body, None, dm.precise_forces(body))


if __name__ == "__main__":
    main()
