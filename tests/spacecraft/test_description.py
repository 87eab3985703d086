import hashlib
import random
import re

import numpy as np
import pytest

from dragmodel.cli.spacecraft import SpacecraftOptions
from dragmodel.drag import Drag
from dragmodel.errors import DragModelError, FileError, InputError
from dragmodel.forces import RadiationPressure
from dragmodel.spacecraft import Attitude, Box, Cannonball, Panel, Panels, Sphere, Wing, read_spacecraft
from tests.spacecraft.flight import AIR, EPOCH, SUN_POSITION, unit

PANELS = """\
name = "Test craft"
mass_kg = 120
attitude = "velocity"
accommodation = 0.93
specular = 0.1

[[panel]]
name = "front"
area_m2 = 1.5
normal = [1, 0, 0]

[[panel]]
name = "keel"
area_m2 = 2.5
normal = [0, 0.6, 0.8]
diffuse = 0.5

[[wing]]
area_m2 = 4
axis = "free"
"""
QUATERNIONS = """\
time,qx,qy,qz,qw
2024-03-01T05:00:00,0.0,0.0,0.0,1.0
2024-03-01T06:30:00,0.6,0.0,0.0,0.8
2024-03-01T07:00:00,0.5,0.5,0.5,0.5
"""
TABLE = Attitude.table(EPOCH + np.array([-3600, 1800, 3600]), [[1, 0, 0, 0], [0.8, 0.6, 0, 0], [0.5] * 4])


@pytest.fixture
def saved(tmp_path):
    def save(text, name="craft.toml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


def forces(body):
    place = 6.8e6 * unit(SUN_POSITION)
    return [force.acceleration(EPOCH, place, [1e3, 5e3, 5e3]) for force in (Drag(AIR, body), RadiationPressure(body))]


@pytest.mark.parametrize(
    ("text", "body"),
    [
        (
            PANELS,
            Panels(
                120,
                [Panel(1.5, (1, 0, 0), 0.1), Panel(2.5, (0, 3, 4), 0.1, 0.5), Wing(4, None, 0.1)],
                "velocity",
                accommodation=0.93,
            ),
        ),
        ("mass_kg = 5\narea_m2 = 0.3\ncd = 2.4", Cannonball(5, 0.3, 2.4)),
        ("mass_kg = 5\ndiameter_m = 0.3\nwall_temperature_k = 250", Sphere(5, 0.3, wall_temperature_k=250)),
        ('cubesat = "6U"', Box(12, (0.2263, 0.1, 0.366), "tumbling")),
        ("mass_kg = 5\nsize_m = [1, 2, 3]\n[wing]\narea_m2 = 2", Box(5, (1, 2, 3), appendages=Wing(2))),
        (
            "mass_kg = 5\nsize_m = [1, 2, 3]\nquaternion = [0.8, 0, 0.6, 0]\ncr = 1.2",
            Box(5, (1, 2, 3), Attitude.inertial([0.8, 0, 0.6, 0]), cr=1.2),
        ),
        ('mass_kg = 5\nsize_m = [1, 2, 3]\nattitude_file = "turns.csv"', Box(5, (1, 2, 3), TABLE)),
    ],
)
def test_a_file_gives_the_forces_of_the_same_body_built_in_python(saved, text, body):
    saved(QUATERNIONS, "turns.csv")
    np.testing.assert_allclose(forces(read_spacecraft(saved(text, encoding="utf-16"))), forces(body), rtol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("area_m2 = 2.5", "area_m2 = -2.5", "line 14: panel 2 (keel): area_m2 = -2.5 is outside the valid range"),
        ("[1, 0, 0]", "[0, 0, 0]", "line 10: panel 1 (front): normal = [0, 0, 0] has no direction"),
        ("diffuse", "difuse", "line 16: panel 2 (keel): unknown key 'difuse'; did you mean diffuse?"),
        ("mass_kg = 120", "colour = 1", "line 2: unknown key 'colour'; the keys here are"),
        ("mass_kg = 120", "", "craft.toml: mass_kg is missing"),
        ("mass_kg = 120", "mass_kg = true", "line 2: mass_kg cannot be true or false"),
        ("mass_kg = 120", "mass_kg = nan", "line 2: mass_kg must be finite"),
        ("mass_kg = 120", "mass_kg = 120 kg", "line 2: 'mass_kg = 120 kg' is not valid TOML"),
        ("area_m2 = 4", "", "line 18: wing 1: area_m2 is missing"),
        ("area_m2 = 4", "area_m2 = 4\ncd = 1", "line 20: wing 1: unknown key 'cd'; it belongs above the first"),
        ("[[wing]]", "[[wings]]", "line 18: unknown key 'wings'; did you mean wing?"),
        ("0.93", "93", "line 4: accommodation = 93 is outside the valid range, 0 to 1"),
        ('"velocity"', '"sun"', "line 3: attitude = 'sun' is not one of nadir, velocity, inertial, tumbling"),
        ("specular = 0.1", "quaternion = [1, 0, 0, 0]", 'line 5: quaternion goes only with attitude = "inertial"'),
        ("specular = 0.1", "diameter_m = 1", "line 3: attitude does not go with diameter_m, which makes the body a"),
        ("specular = 0.1", "specular = 0.6", "panel 2 (keel): specular = 0.6 and diffuse = 0.5 add up to more than 1"),
    ],
)
def test_an_error_names_the_entry(saved, old, new, message):
    with pytest.raises(FileError, match=re.escape(message)):
        read_spacecraft(saved(PANELS.replace(old, new)))


@pytest.mark.parametrize(
    "text",
    [
        QUATERNIONS.replace("qx,qy,qz,qw", "Q1,Q2,Q3,QC"),
        QUATERNIONS.replace(",", ";").replace(".", ","),
        QUATERNIONS + QUATERNIONS.splitlines()[1],
        QUATERNIONS.replace("time", "Time (GPS)").replace(":00,", ":18,"),
    ],
)
def test_quaternion_tables_as_people_save_them(saved, text):
    attitude = Attitude.from_file(saved(text, "turns.csv"))
    np.testing.assert_allclose(forces(Box(5, (1, 2, 3), attitude)), forces(Box(5, (1, 2, 3), TABLE)), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QUATERNIONS.replace("0.8", "0.3"), "line 3: the quaternion has the length 0.67"),
        (QUATERNIONS.replace("07:00", "06:30"), "line 4: line 3 gives another quaternion for the same time"),
        (QUATERNIONS.replace("07:00", "27:00"), "line 4: .*27:00"),
        (QUATERNIONS.replace("qw", "angle"), "there is no column qw"),
        ("# frame: ITRF\n" + QUATERNIONS, "the frame is 'ITRF'"),
        ("\n".join(QUATERNIONS.splitlines()[:2]), "at least 2 times"),
    ],
)
def test_bad_quaternion_tables(saved, text, message):
    with pytest.raises(FileError, match=message):
        Attitude.from_file(saved(text, "turns.csv"))


@pytest.mark.parametrize(("title", "first"), [("time", 0), ("elapsed_s", 5), ("time", 45000)])
def test_the_error_for_elapsed_times_names_no_epoch_option(saved, title, first):
    text = f"{title},qw,qx,qy,qz\n{first},1,0,0,0\n{first + 60},1,0,0,0\n"
    with pytest.raises(FileError, match=r"line 2: .* an attitude table needs dates") as raised:
        Attitude.from_file(saved(text, "turns.csv"))
    assert "--epoch" not in str(raised.value)


def test_a_body_names_the_files_that_it_came_from(saved):
    paths = saved('cubesat = "1U"\nattitude_file = "turns.csv"'), saved(QUATERNIONS, "turns.csv")
    digests = [(str(path), hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths]
    assert list(read_spacecraft(paths[0]).sources) == digests


def mutated(text, generator):
    tokens = re.findall(r'"[^"]*"|[\w.]+|.', text, re.DOTALL)
    odd = [
        "",
        "-1",
        "0",
        "1e999",
        "1e-320",
        "nan",
        "[]",
        "{}",
        "[[1]]",
        '"x"',
        "2024-01-01",
        "true",
        "\n",
        "\x1b",
        "9" * 400,
    ]
    for _ in range(generator.randint(1, 2)):
        tokens[generator.randrange(len(tokens))] = generator.choice([*odd, *generator.sample(tokens, 8)])
    return "".join(tokens)


@pytest.mark.filterwarnings("ignore::dragmodel.errors.DragModelWarning")
@pytest.mark.parametrize(
    ("text", "read"),
    [
        (PANELS, read_spacecraft),
        ('cubesat="3U"\nmass_kg=4\nquaternion=[1,0,0,0]\nwing=[{area_m2=1,axis=[0,0,1]}]', read_spacecraft),
        ('mass_kg=4\nsize_m=[1,2,3]\nattitude_file="turns.csv"\ntime_scale="TAI"', read_spacecraft),
        (QUATERNIONS, lambda path: Box(5, (1, 2, 3), Attitude.from_file(path))),
    ],
    ids=["panels", "cubesat", "box", "quaternions"],
)
def test_a_mutated_file_gives_finite_forces_or_a_clear_error(saved, text, read):
    generator, refused = random.Random(6), 0
    saved(QUATERNIONS, "turns.csv")
    for _ in range(250):
        try:
            assert np.isfinite(forces(read(saved(mutated(text, generator))))).all()
        except DragModelError as error:
            assert str(error).isprintable()
            refused += 1
    assert 100 < refused < 250


def test_the_command_line_options(saved):
    assert not SpacecraftOptions().given and SpacecraftOptions(cd=2.0).given
    assert repr(SpacecraftOptions(mass=5, area=2, cr=1.1).body()) == "Cannonball(mass_kg=5, area_m2=2, cd=2.2, cr=1.1)"
    body = SpacecraftOptions(mass=100, cd=1.1, spacecraft_file=str(saved(PANELS))).body()
    assert (body.mass_kg, body.cd, body.cr, len(body.panels)) == (100, 1.1, 1.0, 3)
    assert SpacecraftOptions(spacecraft_file="3u").body().size_m == (0.1, 0.1, 0.3405)
    with pytest.raises(InputError, match="needs --area, or --spacecraft FILE"):
        SpacecraftOptions(mass=5).body()
    with pytest.raises(InputError, match="--spacecraft and --area conflict"):
        SpacecraftOptions(area=5, spacecraft_file="3U").body()
