import array
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from single_dir_estimator import InputError, Parameters
from single_dir_estimator.parameters import flatten, table
from single_dir_estimator.parameters.checked import matrix
from single_dir_estimator.parameters.schema import declarations

PAGE = Path(__file__).parents[2] / "docs" / "parameters.md"
BASE = {"body.inertia": [1, 2.8, 2], "sensors": ["sun"], "sensor.sun.bound": 0.01}
ORBIT = {
    "potential.type": "gravity_gradient",
    "potential.orbit_rate": 1,
    "potential.orbit_normal": [0, 2, 0],
    "potential.orbit_radial": [0, 1e-4, 1],
}


def test_nested_and_dotted_names_are_the_same():
    nested = {
        "body": {"inertia": [1, 2.8, 2]},
        "sensors": "sun",
        "sensor": {"sun.bound": 0.01},
        "initial": None,
    }
    assert Parameters(nested) == Parameters(BASE)


def test_defaults_are_filled_in_but_not_counted_as_given():
    parameters = Parameters(BASE)
    assert parameters["method"] == "guaranteed"
    assert parameters["initial.attitude_bound"] == math.pi
    assert parameters["initial.time"] is None
    assert parameters["sensor.sun.topic"] == "sun/direction"
    assert parameters.given == BASE
    assert parameters.warnings == ()


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("body.torque_bound", 1, 1.0),
        ("body.torque_bound", "1e-8", 1e-8),
        ("body.torque_bound", np.float32(0.5), 0.5),
        ("acquisition.max_cells", "1e3", 1000),
        ("tightening.enabled", "False", False),
        ("tightening.enabled", np.True_, True),
        ("initial.rate", [1, "1e-3", 0.5], (1.0, 0.001, 0.5)),
        ("initial.rate", array.array("d", [1, 2, 3]), (1.0, 2.0, 3.0)),
        ("body.inertia", np.eye(3), (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)),
        ("body.inertia", [0.1, 0.7, 0.8], (0.1, 0.7, 0.8)),
        ("sensor.sun.reference", [0, 3e300, 4e300], (0.0, 0.6, 0.8)),
        ("sensor.sun.mount_xyzw", [0, 0, 0, 1e-300], (0.0, 0.0, 0.0, 1.0)),
    ],
)
def test_values_take_their_declared_type(name, given, expected):
    parameters = Parameters(BASE | {name: given})
    assert parameters[name] == pytest.approx(expected)
    assert type(parameters[name]) is type(expected)
    assert Parameters(yaml.safe_load(yaml.safe_dump(parameters.given))) == parameters


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"body.inertai": 1}, "body.inertai is not a parameter: did you mean body.inertia?"),
        ({"sensor.sun.bond": None}, "did you mean sensor.sun.bound?"),
        ({"torque_bound": 1}, "did you mean body.torque_bound?"),
        ({"ros__parameters.method": "paper"}, "did you mean method?"),
        ({"zzz\n": 1}, "is not a parameter: remove it"),
        ({"gyro": True}, "gyro is a section"),
        ({"sensor.mag.bound": 0.1}, "sensor.mag.bound is given, but sensors is [sun]: add 'mag'"),
        ({"body": {"inertia": [1, 1, 1]}}, "body.inertia is given twice"),
        ({"method": "kalman"}, "method is 'kalman': give one of guaranteed, paper"),
        ({"world_frame": 7}, "world_frame is 7: give some text"),
        ({"tightening.enabled": 2}, "give true or false"),
        ({"outliers.lost_after": 2.5}, "give a whole number"),
        ({"body.torque_bound": -1e-9}, "body.torque_bound is -1e-09: give zero or more"),
        ({"body.torque_bound": True}, "give a number"),
        ({"body.torque_bound": 1e200}, "at most 1e+30"),
        ({"body.torque_bound": 10**400}, "give a number"),
        ({"sensor.sun.bound": math.nan}, "sensor.sun.bound is nan: give a finite number"),
        ({"sensor.sun.bound": 0}, "above zero"),
        ({"sensor.sun.bound": "1 deg"}, "no unit"),
        ({"initial.rate": 0.1}, "give a list"),
        ({"body.inertia": np.ones((2, 2))}, "give 3 or 9 numbers, not 4"),
        ({"body.inertia": [1, -1, 1]}, "not positive definite"),
        ({"body.inertia": [1, 2, 0, 2, 1, 0, 0, 0, 1]}, "not positive definite"),
        ({"body.inertia": [2, 0.1, 0, 0, 2, 0, 0, 0, 2]}, "not symmetric; make row 1, column 2"),
        ({"body.inertia": [1, 3.1, 2]}, "no more than the sum of the other two"),
        ({"body.inertia": [1, 0.6, 0, 0.6, 1, 0, 0, 0, 1]}, "principal moments 0.4, 1 and 1.6"),
        ({"body.inertia_tolerance": 0.4}, "give a fraction below 0.357"),
        ({"initial.shape": [1, 1, 1, 1, 1, 0]}, "not positive definite"),
        ({"initial.shape": np.ones((6, 6))}, "not positive definite"),
        ({"initial.attitude_xyzw": [0, 0, 0, 0]}, "give a quaternion"),
        ({"sensor.sun.reference": [0, 0, 0]}, "not zero"),
        ({"gyro.scale_bound": 2}, "give a fraction"),
        (
            {"initial.shape": [1] * 6, "initial.rate_bound": 1},
            "initial.shape and initial.rate_bound are both",
        ),
        ({"initial.shape": [1] * 6, "initial.attitude_bound": 1}, "initial.attitude_bound are both"),
        ({"sensor.sun.shape": [1] * 3}, "sensor.sun.shape and sensor.sun.bound are both"),
        ({"sensor.sun.reference": [1, 0, 0], "sensor.sun.reference_model": "sun"}, "both given"),
        ({"body.inertia": None}, "body.inertia is missing"),
        ({"sensor.sun.bound": None}, "sensor.sun.bound is missing"),
        ({"model": "gyro", "gyro.bound": 0.1}, "gyro.bias_bound is missing"),
        ({"potential.type": "pendulum"}, "potential.mass is missing"),
        (ORBIT | {"potential.orbit_rate": None}, "potential.orbit_rate is missing"),
        (ORBIT | {"potential.orbit_radial": [0, 1, 1]}, "45° from potential.orbit_normal"),
        ({"sensors": []}, "at least one"),
        ({"sensors": ["sun", "sun"]}, "once"),
        ({"sensors": ["sun", "gyro"]}, "'gyro' is not a direction sensor's name"),
        ({"sensors": ["sun", "a.b"]}, "spell 'a.b' with letters"),
    ],
)
def test_a_fault_is_one_line_with_the_key_and_the_mend(changes, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        Parameters(BASE | changes)
    assert "\n" not in str(caught.value)


def test_what_is_no_set_of_parameters_is_refused():
    endless = {}
    endless["a"] = endless
    for values, message in [
        ({}, "sensors is missing"),
        ([1], "give a mapping"),
        (endless, "nested more than"),
    ]:
        with pytest.raises(InputError, match=message):
            Parameters(values)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"sensor.sun.bound": 0.5},
            "sensor.sun.bound is 0.5 rad, which looks like degrees: for 0.5 deg, give 0.008727",
        ),
        ({"sensor.sun.bound": 2, "sensor.sun.type": "magnetic_field"}, "degrees"),
        ({"initial.attitude_bound": 180}, "degrees"),
        ({"initial.rate_bound": 5}, "5 deg/s"),
        ({"gyro.bias_bound": 0.5}, "degrees"),
        ({"gyro.mount_xyzw": [90, 0, 0, 1]}, "normalised"),
        ({"potential.orbit_rate": 0.001}, "no effect while potential.type is none"),
        ({"method": "paper", "body.torque_bound": 1e-6}, "no effect while method is paper"),
        ({"initial.attitude_xyzw": [1, 0, 0, 0]}, "give initial.attitude_bound"),
    ],
)
def test_a_doubtful_value_gets_a_warning(changes, message):
    (warning,) = Parameters(BASE | changes).warnings
    assert message in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"initial.attitude_bound": 3.1416, "initial.rate_bound": 0.9},
        {"sensor.sun.bound": 0.6, "sensor.sun.type": "imu_gravity"},
        {"initial.shape": [1, 1, 1, 1e-20, 1e-20, 1e-20]},
        ORBIT,
    ],
)
def test_a_plausible_value_gets_none(changes):
    assert Parameters(BASE | changes).warnings == ()


def test_the_orbit_has_orthonormal_axes():
    parameters = Parameters(BASE | ORBIT)
    assert parameters["potential.orbit_normal"] == (0, 1, 0)
    assert parameters["potential.orbit_radial"] == (0, 0, 1)


def test_other_programs_names_pass_unchecked():
    foreign = {"use_sim_time": True, "simulation": {"seed": [1]}, "qos_overrides./imu.subscription.depth": 5}
    assert Parameters(BASE | foreign).given == BASE | flatten(foreign)


def test_parameters_are_immutable_and_picklable():
    parameters = Parameters(BASE)
    parameters.given["body.inertia"][0] = 9
    parameters.inertia[0, 0] = 9
    with pytest.raises(TypeError):
        parameters["method"] = "paper"
    changed = parameters.updated({"sensor": {"sun": {"bound": None, "shape": [1e-4, 4e-4, 1e-4]}}})
    assert matrix(changed, "sensor.sun.shape")[1, 1] == 4e-4
    assert pickle.loads(pickle.dumps(parameters)) == Parameters(BASE) != changed
    np.testing.assert_array_equal(changed.inertia, np.diag([1, 2.8, 2]))


def test_every_declaration_is_described_and_accepts_its_default():
    declared = declarations(["sun", "mag"])
    assert len({declaration.name for declaration in declared}) == len(declared)
    for declaration in declared:
        assert declaration.description.endswith(".")
        if declaration.default is not None:
            parsed = declaration.parse(declaration.default)
            assert (parsed, type(parsed)) == (declaration.default, type(declaration.default))


def test_the_manual_is_current():
    page = PAGE.read_text(encoding="utf-8")
    assert page == table.regenerated(page), table.__doc__
    assert all(f"| `{declaration.name}` |" in page for declaration in declarations(["NAME"]))
    example = yaml.safe_load(re.search("```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert Parameters(example["/**"]["ros__parameters"]).warnings == ()
