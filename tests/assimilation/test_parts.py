"""The solver against dense algebra, and the mean orbit's drag against SGP4's positions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import dragmodel as dm
from dragmodel.assimilation.banded import BandedSolution, Design
from dragmodel.assimilation.mean_orbits import MeanOrbits
from dragmodel.earth.state import GM
from tests.assimilation.simulated import DAY, MODEL, START


@pytest.mark.parametrize("seed", range(4))
def test_the_banded_solution_matches_dense_least_squares(seed, monkeypatch):
    monkeypatch.setattr("dragmodel.assimilation.banded._CHUNK_ROWS", (1, 7, 50, 2048)[seed])
    random, count, lasting = np.random.default_rng(seed), 70 + seed, 3
    design = np.r_[np.zeros((90, count)), np.eye(count)]
    for row, first in zip(design, random.integers(0, count, 90), strict=False):
        window = row[first : first + random.choice([1, 4, 25], p=[0.3, 0.65, 0.05])]
        window[:] = random.normal(size=len(window))
    border, targets = random.normal(size=(len(design), lasting)), random.normal(size=len(design))
    information = random.uniform(0.1, 2, lasting)
    first_columns, last_columns = np.array([np.flatnonzero(row)[[0, -1]] for row in design]).T
    lazy = Design(lambda indices: sparse.csr_array(design[indices]), first_columns, last_columns, count)
    found = BandedSolution(lazy, sparse.csr_array(border), targets, information, 6)

    whole = np.c_[design, border]
    covariance = np.linalg.inv(whole.T @ whole + np.diag(np.r_[np.zeros(count), information]))
    np.testing.assert_allclose(np.r_[found.values, found.lasting], covariance @ whole.T @ targets, atol=1e-10)
    np.testing.assert_allclose(found.compute_leverages(lazy), np.diag(design @ np.linalg.pinv(design)), atol=1e-10)
    for first in range(count - 5):
        window = slice(first, first + 6)
        np.testing.assert_allclose(found.covariance(first, np.eye(6)), covariance[window, window], atol=1e-10)


@pytest.mark.parametrize(
    ("motion", "e", "inclination", "perigee"),
    [(15.5, 0.0005, 97.0, 80.0), (15.2, 0.02, 28.0, 200.0), (13.0, 0.12, 65.0, 300.0)],
)
def test_the_modelled_decay_matches_the_work_of_drag_along_sgp4s_path(motion, e, inclination, perigee):
    first = dm.ElementSet(START, motion, e, inclination, 40.0, perigee, 10.0)
    model = first.satrec()
    seconds = 14 * np.pi * 2 / model.mdot * 60
    turned = {"raan_deg": 40.0 + np.degrees(model.nodedot) * seconds / 60}
    turned["argp_deg"] = perigee + np.degrees(model.argpdot) * seconds / 60
    pieces, _ = MeanOrbits([first, replace(first, epoch=START + seconds, **turned)]).modelled_decay(MODEL)

    arc = first.ephemeris(START + np.linspace(0, seconds, 1500, endpoint=False))
    drag = dm.Drag(MODEL, dm.Cannonball(mass_kg=1, area_m2=1, cd=1)).acceleration(arc.epoch, arc.r, arc.v)
    fall = -2 * first.semi_major_axis**2 / GM * np.sum(drag * arc.v, axis=1).mean() * seconds
    assert seconds > 0.8 * DAY
    assert pieces.weight.sum() == pytest.approx(fall, rel=0.01)
