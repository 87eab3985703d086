"""Fits of real satellites under the default forces. Orekit 13.1 gives the figures that they are held against."""

import numpy as np
import pytest

from dragmodel.atmosphere import NRLMSISE00
from dragmodel.drag import Drag
from dragmodel.earth import Epoch
from dragmodel.errors import DragModelWarning
from dragmodel.estimation import fit, retrieve_density
from dragmodel.formats import read_ephemeris
from dragmodel.propagation import propagate
from dragmodel.spacecraft import Cannonball
from dragmodel.textio import read_text
from tests.estimation.simulated import positions

pytestmark = pytest.mark.filterwarnings("error::dragmodel.errors.DragModelWarning")
GRACE, SWARM = Cannonball(600.2, 1.04), Cannonball(434, 1.0)
SPANS = {"cd_span_hours": 3, "empirical_span_hours": 1.5}


@pytest.mark.parametrize(
    ("folder", "body", "rms", "cd", "prediction"),
    [("grace-fo-2024", GRACE, 0.76, 3.9, 160), ("swarm-a-2019", SWARM, 0.94, 2.2, 105)],
)
def test_default_fits_and_predictions_beat_orekit(shared, folder, body, rms, cd, prediction):
    first, *later = sorted((shared / "orbits" / folder).iterdir())
    result = fit(first, Drag(NRLMSISE00(), body))  # Orekit's atmosphere
    assert result.converged
    assert result.rms_3d_m < rms
    assert result.cd[0] == pytest.approx(cd, rel=0.15)
    position_sigma = np.sqrt(np.trace(result.ephemeris.covariance[:, :3, :3].mean(axis=0)))
    assert 0.5 < result.rms_3d_m / position_sigma < 2
    predicted = result.predict(24, truth=read_ephemeris(later[:2]))
    assert predicted.scored_hours > 23.9
    assert predicted.max_error_m < prediction / 2


@pytest.mark.parametrize(("folder", "body"), [("grace-fo-2024", GRACE), ("swarm-a-2019", SWARM)])
def test_spans_fit_to_five_centimetres(shared, folder, body):
    result = fit(min((shared / "orbits" / folder).iterdir()), body, **SPANS)
    anew = propagate(result.state, result.data.epoch, result.forces)
    assert result.converged
    assert result.used.all()
    assert np.sqrt(3 * np.mean((anew.r - result.data.r) ** 2)) < 0.05


def test_fits_of_overlapping_files_agree_to_ten_centimetres(shared):
    first, second = (fit(path, GRACE, **SPANS) for path in sorted((shared / "orbits/grace-fo-2024").iterdir())[:2])
    common = second.ephemeris.between(end=first.final.epoch)
    assert len(common) > 200
    assert np.sqrt(3 * np.mean((first.at(common.epoch).r - common.r) ** 2)) < 0.10


def test_spot5_burns_are_reported_with_their_times(shared):
    with pytest.warns(DragModelWarning, match="probable manoeuvre at 2010-06-28T18:0.*2010-06-28T18:5"):
        result = fit(shared / "orbits/spot5-2010.sp3", Cannonball(3000, 15), start="2010-06-28T12:00", hours=12)
    for burn, time in zip(result.manoeuvres, ["2010-06-28T18:06", "2010-06-28T18:56"], strict=True):
        assert abs(burn.epoch - Epoch.of(time)) < 180


@pytest.mark.parametrize(("every", "noise", "gap_hours"), [(1, 1.0, 0), (1, 3.0, 0), (15, 0.0, 0), (1, 0.0, 3)])
def test_spot5_burns_are_found_in_noisy_sparse_and_broken_data(shared, every, noise, gap_hours):
    day = read_ephemeris(shared / "orbits/spot5-2010.sp3").between("2010-06-28T10:00", "2010-06-29T03:00")[::every]
    day = day[np.abs(day.epoch - Epoch.of("2010-06-28T18:30")) >= gap_hours * 1800]
    with pytest.warns(DragModelWarning, match="probable manoeuvre"):
        result = fit(positions(day, noise), Cannonball(3000, 15.0))
    assert all(abs(burn.epoch - Epoch.of("2010-06-28T18:32")) < 2400 for burn in result.manoeuvres)
    assert sum(burn.delta_v_m_s for burn in result.manoeuvres) == pytest.approx(0.024, rel=0.1)
    assert result.rms_3d_m < 0.5 + 2 * noise


def test_burns_too_faint_to_find_still_raise_a_suspicion(shared):
    day = read_ephemeris(shared / "orbits/spot5-2010.sp3").between("2010-06-28T10:00", "2010-06-29T03:00")
    with pytest.warns(DragModelWarning, match="suspect a manoeuvre"):
        fit(positions(day, 30.0), Cannonball(3000, 15.0))


def test_a_reboost_of_the_iss_matches_the_plan_in_its_file(shared):
    with pytest.warns(DragModelWarning, match="manoeuvre"):
        result = fit(shared / "orbits/iss/ISS.OEM_J2K_EPH_20230420.txt", start="2023-04-29T12:00", hours=24)
    (burn,) = result.manoeuvres
    assert 0 < burn.epoch - Epoch.of("2023-04-30T00:16") < 600
    assert burn.delta_v_m_s == pytest.approx(1.2, abs=0.06)


def test_density_follows_tu_delft_through_the_storm_of_october_2024(shared):
    path = shared / "density/SA_DNS_POD_2024_10_v02.zip"
    found = retrieve_density(path, Drag(NRLMSISE00(), SWARM.replace(cd=2.2)), start="2024-10-09", hours=72)
    days = ("2024-10-09", "2024-10-10", "2024-10-11")
    delft = np.array([float(line.split()[-1]) for line in read_text(path).lines if line.startswith(days)])
    means = delft.reshape(24, -1).mean(axis=1)
    assert np.log(found.rho / means).std() < 0.05 < np.log(found.model_rho / means).std() / 2


@pytest.mark.slow
def test_the_axes_of_a_precise_orbit_share_one_weight(shared):
    """With a weight for each, the prediction from this arc errs twice as much."""
    orbit = read_ephemeris(shared / "orbits/spot5-2010.sp3")
    with pytest.warns(DragModelWarning, match="probable manoeuvre"):
        result = fit(orbit, Drag(NRLMSISE00(), Cannonball(3000, 15.0)), start=orbit.epoch[0] + 192 * 3600.0, hours=24)
    assert result.predict().max_error_m < 0.55
