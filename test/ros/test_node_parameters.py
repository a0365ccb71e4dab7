from pathlib import Path

import pytest
from ros_harness import COMPILING, ReliabilityPolicy

# isort: split
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from spinning import DYNAMICS, START, STEP, directions

from single_dir_estimator.io.parameter_files import read_parameter_file, write_parameter_file
from single_dir_estimator.parameters.schema import declarations
from single_dir_estimator.ros.arguments import unheeded_files

CONFIG = Path(__file__).parents[2] / "config"

UNTIDY = """\
/**:
  ros__parameters:
    body:
      inertia: [[1, 0, 0], [0, 2.8, 0], [0, 0, 2]]
      torque_bound: 1e-8
    max_lag: 1
    sensors: [y]
    sensor:
      y: {bound: 1e-2, reference: [1, 0.5, 0]}
"""


def value(node, name):
    return node.call(GetParameters, "get_parameters", names=[name]).values[0]


def test_numbers_may_be_written_in_any_way(spawn, tmp_path):
    (tmp_path / "untidy.yaml").write_text(UNTIDY, encoding="utf-16", newline="\r\n")
    node = spawn(
        *("--params-file", tmp_path / "untidy.yaml"),
        *("-p", "initial.rate:=[0, 1e-3, 1]", "-p", "publish_rate:=10", "-p", "initial.rate_bound:=1e-1"),
    )
    assert node.state() == "active"
    assert value(node, "body.torque_bound").double_value == 1e-8
    assert list(value(node, "body.inertia").double_array_value)[4] == 2.8
    assert list(value(node, "initial.rate").double_array_value) == [0.0, 1e-3, 1.0]


def test_the_example_file_serves_any_name_and_qos_can_be_overridden(spawn, tmp_path):
    node = spawn("--params-file", CONFIG / "estimator.yaml", "-p", "autostart:=false", name="renamed")
    topic = f"{node.namespace}/imu"
    node.set({f"qos_overrides.{topic}.subscription.reliability": "sometimes"})
    assert not node.change("configure")
    assert "qos_overrides" in node.log()
    node.set({f"qos_overrides.{topic}.subscription.reliability": "reliable"})
    assert node.change("configure")

    def reliability(name):
        return node.until(lambda: node.node.get_subscriptions_info_by_topic(name))[0].qos_profile.reliability

    assert reliability(topic) == ReliabilityPolicy.RELIABLE
    assert reliability(f"{node.namespace}/mag/field") == ReliabilityPolicy.BEST_EFFORT


@pytest.mark.parametrize("file", sorted(CONFIG.rglob("*.yaml")), ids=lambda file: file.stem)
def test_shipped_files_apply_to_every_node(file):
    assert read_parameter_file(file, "/any/name") == read_parameter_file(file)


def test_a_misspelt_key_in_a_file_fails_configure_until_it_is_deleted(spawn, tmp_path):
    write_parameter_file(tmp_path / "params.yaml", DYNAMICS | {"publish_rat": 5})
    node = spawn("--params-file", tmp_path / "params.yaml")
    assert node.state() == "unconfigured"
    assert "publish_rat is not a parameter: did you mean publish_rate?" in node.log()
    assert not node.set({"publish_rat": None})
    assert node.change("configure")


@pytest.mark.parametrize(
    ("key", "wrong"),
    [
        ("body.inertia", [1.0, 1.0, 5.0]),
        ("initial.shape", [1.0, 1.0, 1.0, 1.0, 1.0, -1.0]),
        ("sensor.sun.bound", -0.01),
        ("sensor.sun.topic", "not a topic"),
        ("sensor.star.topic", "torque"),
        ("publish_rate", "fast"),
        ("diagnostics_rate", 0),
    ],
)
def test_a_bad_value_is_refused_or_fails_configure_by_name_and_can_be_mended(node, key, wrong):
    if refused := node.set(DYNAMICS | {key: wrong}):
        assert not key.endswith(".topic")
        assert key in refused[0]
        return
    assert not node.change("configure")
    assert node.state() == "unconfigured"
    assert key in node.log()
    node.until(lambda: node.node.count_subscribers("torque") == 0)
    node.set({key: DYNAMICS.get(key)})
    assert node.change("configure")


def test_a_file_with_no_section_for_the_node_is_named_with_the_sections_that_would_do(spawn, tmp_path):
    (tmp_path / "params.yaml").write_text(UNTIDY.replace("/**", "attitude_estimator"))
    node = spawn("--params-file", tmp_path / "params.yaml")
    assert node.state() == "unconfigured"
    (line,) = node.log().splitlines()
    name = f"{node.namespace}/attitude_estimator"
    assert f"params.yaml matches this node, {name}: it has /attitude_estimator; name one {name}, " in line


@pytest.mark.parametrize(
    ("section", "heeded"),
    [
        ("/**", True),
        ("/**/node", True),
        ("/*/*/node", True),
        ("a/b/node", True),
        ("/*/node", False),
        ("/a", False),
    ],
)
def test_sections_match_as_in_ros(tmp_path, section, heeded):
    (tmp_path / "params.yaml").write_text(f"'{section}': {{ros__parameters: {{max_lag: 1.0}}}}")
    arguments = ["--ros-args", "--params-file", str(tmp_path / "params.yaml")]
    assert (not unheeded_files(arguments, "/a/b/node")) == heeded


def test_a_bound_in_degrees_gets_a_warning(node):
    node.set(DYNAMICS | {"sensor.sun.bound": 0.5})
    assert node.change("configure")
    assert any("WARN" in line and "sensor.sun.bound" in line for line in node.log().splitlines())


def test_every_parameter_has_a_descriptor(node):
    node.start(DYNAMICS)
    names = node.call(ListParameters, "list_parameters").result.names
    assert {each.name for each in declarations(["sun", "star"])} <= set(names)
    for descriptor in node.call(DescribeParameters, "describe_parameters", names=names).descriptors:
        assert descriptor.description not in ("", "Not known."), descriptor.name


def test_a_change_of_the_inputs_is_refused_while_active_and_takes_effect_from_inactive(node):
    node.start(DYNAMICS, START)
    (reason,) = node.set({"max_lag": 0.5})
    assert "max_lag" in reason
    assert "deactivate" in reason
    assert value(node, "max_lag").double_value == 0.25

    assert node.change("deactivate")
    assert not node.set({"model": "gyro"})
    assert not node.change("activate")
    assert not node.set({"model": None, "max_lag": 0.5, "world_frame": "map"})
    assert node.change("activate")
    node.set_clock(START)
    while not node.report("sun")["accepted"]:  # The new subscriptions have to be discovered first.
        node.play(directions(range(2)))
    node.set_clock(START + 5 * STEP)
    node.output(START + 5 * STEP)
    assert node.heard["attitude"][-1].header.frame_id == "map"


@pytest.mark.parametrize(
    ("text", "cause"), [(None, "cannot be read"), ("/**:\n\tros__parameters:", "line 2")]
)
def test_an_unreadable_file_exits_2_with_one_line(spawn, tmp_path, text, cause):
    if text:
        (tmp_path / "params.yaml").write_text(text)
    node = spawn("--params-file", tmp_path / "params.yaml")
    assert node.process.wait(COMPILING) == 2
    (line,) = node.log().splitlines()
    assert "params.yaml" in line
    assert cause in line
