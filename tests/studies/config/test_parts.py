"""The keys of parts and disturbances: their units, and what is refused before a solve."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from jaxatt.cli._run import _parse_override
from jaxatt.io import InputError
from jaxatt.io.text import collect_notes
from jaxatt.studies.config import ConfigFile, as_toml, have_same_settings, input_files
from jaxatt.studies.runner._run import _load_study
from support.commands import assert_refused, command
from support.data import ROOT

EXAMPLES = ROOT / "jaxatt/studies/tasks"
CONFIGS = {
    **{
        name: ROOT / f"configs/{name}.toml"
        for name in ("station", "gyros", "flexible", "smooth")
    },
    **{
        name: EXAMPLES / f"{name}/example/{name}.toml"
        for name in ("imaging", "design", "propagate")
    },
}
MODES = "spacecraft.modes={coupling = [[0], [0], [0.1]], frequencies = 1}"
AXES = "gimbal_axes = [[1, 0, 0], [0, 1, 0]], momentum = 1, max_gimbal_rate = 1"
GYROS = "{skew = 1, momentum = 1, max_gimbal_rate = 1}"
CUBIC = ("slews.method=cubic", "slews.duration=9")
SIMULATION = 'motions.0={kind = "simulate", duration = 1, spacecraft.inertia = [1, 1, 1]}'
CONE = 'kind = "keep_out", boresight = [1, 0, 0], direction = [0, 0, 1], half_angle = 0.1'


def load(name, *settings):
    """The config, its study and its notes."""
    with collect_notes() as notes:
        source = ConfigFile.read(CONFIGS[name], list(map(_parse_override, settings)))
        return *_load_study(source), "\n".join(notes)


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("frequencies", "100 mHz", 0.1),
        ("frequencies", "6 1/min", 0.1),
        ("damping", "0.5%", 0.005),
        ("coupling.0.0", "2 sqrt(kg) m", 2),
        ("coupling.0.0", "2 √kg cm", 0.02),
        ("coupling.0.0", "2 kg^(1/2) m", 2),
        ("coupling.0.0", "1 slug^0.5 ft", 14.593903**0.5 * 0.3048),
    ],
)
def test_the_units_of_modes(key, text, expected):
    config, _, _ = load("flexible", f'spacecraft.modes.{key}="{text}"')
    value = getattr(config.spacecraft.modes.build(), key.partition(".")[0])
    assert np.ravel(value)[0] == pytest.approx(expected)


def test_gyros_on_given_axes_and_in_a_pyramid_of_five():
    given = f"spacecraft.cmgs={{{AXES}, spin_axes = [[0, 0, 2], [3, 0, 0]]}}"
    config, _, _ = load(
        "gyros", given, "slews.inline.2.end.rate=[0, 0, 0]", "slews.free_roll=[1, 0, 0]"
    )
    np.testing.assert_array_equal(
        config.spacecraft.build().cmgs.spin_axes, [[0, 0, 1], [1, 0, 0]]
    )
    config, _, _ = load(
        "gyros", "spacecraft.cmgs.count=5", 'spacecraft.cmgs.angles="9 deg"'
    )
    np.testing.assert_allclose(config.spacecraft.build().cmgs.angles, [np.pi / 20] * 5)


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        (
            "flexible",
            ["spacecraft.modes.coupling.2.0=30"],
            "modes.coupling|positive definite",
        ),
        ("flexible", ["spacecraft.modes.coupling=[[1, 2, 3]]"], "modes.coupling|3 lists"),
        ("flexible", ["spacecraft.modes.frequencies=0"], "modes.frequencies|positive"),
        ("flexible", ["spacecraft.modes.frequencies=1 rad/s"], "frequencies|unit of Hz"),
        ("flexible", ["spacecraft.modes.frequencies=[1, 2]"], "frequencies|each column"),
        ("flexible", ["spacecraft.modes.damping=-1"], "modes.damping|negative"),
        ("flexible", ["vibration.frequency_error=5"], "frequency_error|5%"),
        ("flexible", [*CUBIC], 'key spacecraft.modes|vibration.plan to "rigid"'),
        ("flexible", ['sweep={"spacecraft.inertia.2.2" = [200]}'], "key sweep.|definite"),
        ("gyros", [f"spacecraft.cmgs={{{AXES}}}"], "cmgs.spin_axes|one for each"),
        (
            "gyros",
            [f"spacecraft.cmgs={{{AXES}, spin_axes = [[0, 0, 1], [1, 1, 0]]}}"],
            "cmgs.spin_axes|normal",
        ),
        (
            "gyros",
            [f"spacecraft.cmgs={{{AXES}, spin_axes = [[0, 0, 1], [0, 0, 0]]}}"],
            "cmgs.spin_axes|zero",
        ),
        ("gyros", ["spacecraft.cmgs.angles=[0, 0]"], "cmgs.angles|each gyro"),
        ("gyros", ["spacecraft.max_torque_rate=1"], "spacecraft.max_torque_rate|cmgs"),
        ("gyros", ["slews.inline.2.end.rate.1=0.2"], "slews.inline.2.end|30 N m s|15.77"),
        ("gyros", ["slews.end_momentum=0"], "slews.end_momentum|needs wheels"),
        ("gyros", [*CUBIC], "key spacecraft.cmgs|cubic method"),
        ("gyros", ["vibration={}"], "key vibration|spacecraft.modes"),
        ("gyros", ["disturbance.gravity_gradient=true"], "key orbit|needs this"),
        ("gyros", [f'constraints=[{{{CONE}, name = "max_gimbal_rate"}}]'], "rename"),
        ("station", [f"spacecraft.cmgs={GYROS}"], "spacecraft.cmgs|wheels or cmgs"),
        ("station", ["slews.end_momentum=[0, 0]"], "slews.end_momentum|each wheel"),
        ("station", ["slews.method=fastest"], "slews.effort|optimal"),
        ("station", ['slews.compare=["cubic"]'], "slews.compare|disturbance"),
        ("station", ['orbit={table = "orbit.csv"}'], "key epoch|orbit.table"),
        ("smooth", ["output.plot_against=duration"], "plot_against|not a swept number"),
        ("imaging", [MODES], "key spacecraft.modes|slew task"),
        (
            "imaging",
            ["spacecraft.wheels.max_total_momentum=9"],
            "max_total_momentum|slew task",
        ),
        ("imaging", ["disturbance.gravity_gradient=true"], "key disturbance|slew task"),
        ("design", [MODES, "vibration.plan=both"], "vibration.plan|compares no"),
        ("propagate", ["motions.1.disturbance.torque=[0, 0, 1]"], "1.disturbance|simulate"),
        (
            "propagate",
            [SIMULATION, "motions.0.wheel_torque=[1]"],
            "wheel_torque|needs wheels",
        ),
        (
            "propagate",
            [
                SIMULATION,
                f"motions.0.spacecraft.cmgs={GYROS}",
                "motions.0.torque=[0, 0, 1]",
            ],
            "0.torque|give gimbal_rates",
        ),
        (
            "propagate",
            [
                SIMULATION,
                f"motions.0.spacecraft.cmgs={GYROS}",
                "motions.0.gimbal_rates=[0, 0, 0, 2]",
            ],
            "0.gimbal_rates|max_gimbal_rate",
        ),
    ],
)
def test_refusals(name, settings, words, tmp_path):
    options = [part for setting in settings for part in ("--set", setting)]
    result = command("run", CONFIGS[name], "--out", tmp_path / "out", *options)
    assert_refused(result, f"{name}.toml", *words.split("|"))


def test_a_constraint_may_have_the_name_of_a_limit_that_is_not_in_use():
    config, _, _ = load("smooth", f'constraints=[{{{CONE}, name = "max_gimbal_rate"}}]')
    assert config.constraint_names() == ["max_gimbal_rate"]


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("station", ["disturbance.gravity_gradient=false"], "key orbit: it has no effect"),
        ("gyros", ['slews.compare=["cubic"]'], "a body without spacecraft.cmgs"),
        ("gyros", ["spacecraft.cmgs.skew=54.74"], 'write "54.74 deg"'),
        ("propagate", [SIMULATION, "motions.0.spacecraft.max_rate=1"], "keeps no limits"),
    ],
)
def test_what_is_left_out_is_said(name, settings, words):
    assert words in load(name, *settings)[2]


def test_an_ephemeris_gives_the_gravity_gradient_of_its_orbit(tmp_path):
    orbit = ja.KeplerOrbit(7000e3, 0.01, 1.0, j2=False)
    times = np.arange(-60.0, 1900, 60)
    rows = np.column_stack([times, orbit.position(times), orbit.velocity(times)])
    path = tmp_path / "orbit.csv"
    np.savetxt(path, rows, delimiter=",", header="t,r_x,r_y,r_z,v_x,v_y,v_z", comments="")
    settings = ("epoch=2027-01-01T00:00:00", f"orbit={{table = '{path}'}}")
    _, study, notes = load("station", *settings)
    assert "ends 1860 s after the epoch" in notes

    (gravity,) = study.config.build_disturbances()
    arguments = (jnp.array([0.0, 915.0]), ja.RotationVector([0.3, 0.2, 0.1]), [1, 2, 3])
    expected = ja.GravityGradient(orbit).torque(*arguments)
    np.testing.assert_allclose(gravity.torque(*arguments), expected, rtol=1e-5)
    with pytest.raises(InputError, match=r"change output\.reference_frame"):
        load("station", *settings, "output.reference_frame=TOD")


@pytest.mark.parametrize("name", ["station", "gyros", "flexible", "smooth"])
def test_a_saved_config_reads_back_the_same(name, tmp_path):
    config, _, _ = load(name)
    (tmp_path / "saved.toml").write_text(as_toml(config, {}))
    assert ConfigFile.read(tmp_path / "saved.toml").validate(type(config)) == config


@pytest.mark.parametrize("task", ["slew", "design", "imaging", "propagate", "estimate"])
def test_a_released_config_gains_no_key_when_it_is_saved_again(task):
    """One that did would no longer resume."""
    path = ROOT / f"tests/data/released/format-1/{task}/config.toml"
    with collect_notes():
        config, _ = _load_study(ConfigFile.read(path))
    names = {key: f"inputs/{file.name}" for key, file in input_files(config).items()}
    assert have_same_settings(path.read_text(), as_toml(config, names))
