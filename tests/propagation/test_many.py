import numpy as np
import pytest

import dragmodel as dm
from dragmodel.start.element_sets import resolve_element_sets
from tests.cli.test_propagate import ISS

AIR = dm.NRLMSISE00()
FORCES = [dm.Gravity(4), dm.Drag(AIR, dm.Cannonball(100, 1))]
STATES = [
    dm.State.from_elements(dm.Epoch.of("2024-03-01") + 60 * k, 6700e3 + 5e3 * k, 0.001, 2 * k, 9 * k) for k in range(40)
]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("times", [3000, "2024-03-01T00:20"])
def test_each_result_is_that_of_propagate_to_the_last_bit(workers, times):
    counts = []
    arcs = dm.propagate_many(
        STATES, times, FORCES, stm=True, step=600, workers=workers, progress=lambda *done: counts.append(done)
    )
    assert (len(arcs), arcs.errors, counts[-1]) == (40, {}, (40, 40))
    for state, arc in zip(STATES, arcs, strict=True):
        alone = dm.propagate(state, times, FORCES, stm=True, step=600)
        np.testing.assert_array_equal(arc.r, alone.r)
        np.testing.assert_array_equal(arc.stm, alone.stm)
    assert arcs[-1].altitude_lost(FORCES[1]) == alone.altitude_lost(FORCES[1])


def test_orbits_that_need_unequal_numbers_of_calls_are_flown_together_as_they_are_alone():
    times, burn = [-900, 0, 20 * 86400, 500], dm.Burn("2024-03-01T01:00", [0, 1, 0])
    states = [dm.State.from_elements("2024-03-01", size) for size in np.geomspace(6500e3, 42000e3, 45)]
    forces = [[*FORCES, burn] if k % 3 else FORCES for k in range(len(states))]
    arcs = dm.propagate_many(states, times, forces, tolerance_m=10, workers=1)
    singles = [dm.propagate(state, times, own, tolerance_m=10) for state, own in zip(states, forces, strict=True)]
    assert arcs[0].reentered and not arcs[-1].reentered
    for arc, single in zip(arcs, singles, strict=True):
        np.testing.assert_array_equal(arc.r, single.r)


def test_an_error_in_a_users_force_belongs_to_the_orbit_that_met_it():
    def only_high_up(t, r, v):
        if np.linalg.norm(r) < 6700e3:
            raise dm.RangeError("too low for this force")
        return np.zeros(3)

    with pytest.warns(dm.DragModelWarning, match="too low for this force"):
        states = [*STATES[10:15], STATES[0], *STATES[15:]]
        arcs = dm.propagate_many(states, 60, [*FORCES, dm.CustomForce(only_high_up)], workers=1)
    assert list(arcs.errors) == [5]


def test_forces_that_cannot_be_bound_fail_only_their_own_orbit():
    class Unbound(dm.Force):
        def _routine(self):
            raise dm.InputError("this force does not compile")

    with pytest.warns(dm.DragModelWarning, match="this force does not compile"):
        arcs = dm.propagate_many(STATES[:9], 60, [FORCES, [*FORCES, Unbound()], *[FORCES] * 7], workers=1)
    assert list(arcs.errors) == [1]


def test_each_orbit_can_have_its_own_forces_and_covariance():
    forces = [[FORCES[0], dm.SunMoon(), dm.Drag(AIR, dm.Cannonball(100, area))] for area in (1, 2, 3)]
    matrices = [size * np.diag([1, 1, 1, 1e-6, 1e-6, 1e-6]) for size in (1, 2, 3)]
    starts = [*STATES[:2], dm.read_element_sets(ISS)[0]]
    arcs = dm.propagate_many(starts, 7000, forces, covariance=matrices, cd_sigma=0.1)
    state = resolve_element_sets(starts[2:], None, None, AIR, FORCES[0]).state
    alone = dm.propagate(state, 7000, forces[2], covariance=matrices[2], cd_sigma=0.1)
    np.testing.assert_array_equal(arcs[2].covariance, alone.covariance)


@pytest.mark.parametrize("degree", [2, 8, 70])
def test_element_sets_follow_sgp4s_mean_motion_under_the_given_field(degree):
    sets = [dm.ElementSet("2024-03-01", 14.6, 0.05, inclination, 10, 20, 30) for inclination in (28, 63, 98)]
    arcs = dm.propagate_many(sets, 86400, dm.Gravity(degree), step=600, workers=1)
    for elements, arc in zip(sets, arcs, strict=True):
        distances = np.linalg.norm(arc.r - elements.ephemeris(arc.epoch).r, axis=1)
        assert np.sqrt(np.mean(distances**2)) < 1000  # the accuracy of SGP4's theory


def test_a_failed_orbit_gets_its_reason_and_does_not_stop_the_rest():
    sunk, early, falling = (
        dm.State.from_elements(time, size)
        for time, size in [("2024-03-01", 6400e3), ("1930-01-01", 7e6), ("2024-03-01", 6500e3)]
    )
    with pytest.warns(dm.DragModelWarning, match="3 of 5 orbits failed"):
        arcs = dm.propagate_many([sunk, STATES[0], early, "orbit.opm", falling], 6000, FORCES)
    assert [arc is None for arc in arcs] == [True, False, True, True, False]
    for k, cause in {0: "below the re-entry height", 2: "outside the space weather", 3: "must be a State"}.items():
        assert cause in arcs.errors[k]
    assert repr(arcs) == "Arcs(5 orbits, 1 re-entered, 3 failed)"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"states": STATES[0]}, "for one, use propagate"),
        ({"forces": FORCES[1]}, "no Gravity"),
        ({"forces": [FORCES] * 2}, "2 lists for 40 orbits"),
        ({"times": np.nan}, "finite"),
        ({"times": "2024-03-02", "step": 0}, "step"),
        ({"covariance": np.zeros((2, 6, 6))}, "2 matrices for 40 orbits"),
        ({"covariance": np.zeros((5, 5))}, "6 x 6"),
        ({"workers": 0}, "workers"),
    ],
)
def test_a_fault_that_all_the_orbits_share_is_refused_at_once(changes, cause):
    with pytest.raises(dm.InputError, match=cause):
        dm.propagate_many(**{"states": STATES, "times": 60, "forces": FORCES} | changes)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    forces = [*FORCES, dm.CustomForce(lambda t, r, v: 1e-10 * v), dm.Burn("2024-03-01T00:45", [0, 1, 0])]
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        arcs = dm.propagate_many(STATES, 3000, forces, scheduler=client)
    for arc, expected in zip(arcs, dm.propagate_many(STATES, 3000, forces), strict=True):
        np.testing.assert_array_equal(arc.r, expected.r)
