"""The producers' own files."""

import numpy as np
import pytest
from sgp4.api import Satrec

from dragmodel.earth.ephemeris import SpacecraftData
from dragmodel.earth.time import Epoch
from dragmodel.errors import DragModelWarning, FileError
from dragmodel.formats import read_element_sets, read_ephemeris, read_orbit

pytestmark = pytest.mark.filterwarnings("error::dragmodel.errors.DragModelWarning")


@pytest.mark.slow
def test_every_orbit_file_is_read_or_refused_for_a_true_reason(shared):
    patterns = ["formats/**/*.*", "orbits/**/*.*", "density/*.zip", "decay/*.tle"]
    paths = [path for pattern in patterns for path in shared.glob(pattern)]
    assert len(paths) >= 43
    for path in paths:
        if path.name.startswith("OEMExample") or path.suffix == ".orb":
            with pytest.raises(FileError, match="known format" if path.suffix == ".orb" else "about 'MARS BARYCENTER'"):
                read_orbit(path)
        elif path.name == "OPMExample3.xml":
            assert read_ephemeris(path).covariance.shape == (1, 6, 6)
        elif path.name.startswith("OMM") and b"CX_X" in path.read_bytes():
            with pytest.warns(DragModelWarning, match="covariance, which went unused"):
                assert read_orbit(path), path
        else:
            assert read_orbit(path), path


def test_the_catalogue_agrees_with_sgp4s_own_reader(shared):
    lines = (shared / "formats/active.tle").read_text().splitlines()
    references = sorted(
        map(Satrec.twoline2rv, lines[1::3], lines[2::3], strict=False), key=lambda reference: reference.satnum
    )
    sets = read_element_sets(shared / "formats/active.tle")
    assert len(sets) == 14869
    assert [elements.norad_id for elements in sets] == [reference.satnum for reference in references]
    assert np.allclose([s.bstar for s in sets], [reference.bstar for reference in references], rtol=1e-14, atol=0)
    for elements, reference in list(zip(sets, references, strict=True))[::50]:
        r = elements.state(elements.epoch + 3600).in_frame("TEME")[0]
        assert r == pytest.approx(np.array(reference.sgp4_tsince(60)[1]) * 1e3, abs=1e-3)


@pytest.mark.parametrize(
    "pair",
    [("formats/decaying.json", "formats/decaying.tle"), ("formats/spacetrack_*.csv", "decay/48275_*.tle")],
)
def test_omm_and_tle_of_the_same_sets_agree(shared, pair):
    first, second = (read_element_sets(next(shared.glob(pattern))) for pattern in pair)
    for one, other in zip(first, second, strict=True):
        assert abs(one.epoch - other.epoch) < 1e-3
        assert np.linalg.norm(one.state().r - other.state(one.epoch).r) < 2.0


def test_three_overlapping_grace_files_make_one_even_arc(shared):
    arc = read_ephemeris(*shared.glob("orbits/grace-fo-2024/*.sp3"))
    assert arc.epoch[0] == Epoch.of("2024-02-18T22:00", "GPS")
    assert set(arc.epoch[1:] - arc.epoch[:-1]) == {30.0}
    assert arc.epoch[-1] - arc.epoch[0] == 38 * 3600 + 30


def test_swarm_is_interpolated_to_millimetres_and_its_velocities_follow_from_its_positions(shared):
    arc = read_ephemeris(min(shared.glob("orbits/swarm-a-2019/*.sp3")))
    assert arc[0].in_frame("ITRF")[1] == pytest.approx([-757.18239578, -3075.53338246, -6945.30072497], abs=1e-8)
    inner = arc[30:-30]
    assert np.abs(arc[::3].at(inner.epoch).r - inner.r).max() < 2e-3
    assert np.abs(arc[::3].replace(v=None).at(inner.epoch).v - inner.v).max() < 2e-4


@pytest.mark.parametrize(
    ("name", "spacecraft"),
    [("20230420.txt", SpacecraftData(454160.0, 1450.15, 2.35)), ("2022.xml", SpacecraftData(445386.0, 1439.7, 3.4))],
)
def test_the_iss_has_its_mass_and_no_gap_where_burns_shorten_the_step(shared, name, spacecraft):
    arc = read_ephemeris(shared / f"orbits/iss/ISS.OEM_J2K_EPH_{name}")
    assert (arc.spacecraft, arc.gaps) == (spacecraft, [])
    halfway = arc.at(arc.epoch[:-1] + (arc.epoch[1:] - arc.epoch[:-1]) / 2)
    assert 405 < halfway.alt_km.min() < halfway.alt_km.max() < 445
