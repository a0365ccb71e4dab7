"""Actuators, nested messages, mounts and topics of another type in bags, and what written bags carry."""

from pathlib import Path

import numpy as np
import pytest
from io_samples import (
    EPOCH,
    PARAMS,
    STEP,
    measurements,
    messages,
    run,
    standard_store,
    write_bag,
    write_messages,
)
from rosbags.highlevel import AnyReader
from rosbags.typesys import get_types_from_msg
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimator, InputError, Parameters, load_parameters
from single_dir_estimator.io.bags.reading import open_bag
from single_dir_estimator.io.bags.replay import read_bag, with_mounts
from single_dir_estimator.io.bags.writing import estimate_bag_writer, write_input_bag
from single_dir_estimator.io.recording import Recording
from single_dir_estimator.io.reports.comparison import Truth
from single_dir_estimator.io.tables.logs import read_logs

ROWS = list(measurements(30, EPOCH))
BOARD = """\
std_msgs/Header header
sensor_msgs/Imu[] imus
sensor_msgs/MagneticField field
geometry_msgs/Vector3 sun
geometry_msgs/Vector3 earth
"""
ACTUATED = {
    "body.inertia": [1, 2, 2.5],
    "orbit.tle": [
        "1 99999U 26001A   27014.50000000  .00000000  00000-0  00000-0 0  9993",
        "2 99999  97.5000  40.0000 0010000  90.0000 270.0000 15.10000000    19",
    ],
    "wheels": {"bound": 1e-4, "torque_bound": 1e-3},
    "dipole.scale_bound": 0.05,
    "sensors": ["sun"],
    "sensor.sun": {"bound": 0.01, "reference": [1, 0, 0]},
}
PYRAMID = {
    "wheels.names": ["a", "b", "c", "d"],
    "wheels.axes": [[1, 0, 1], [0, 1, 1], [-1, 0, 1], [0, -1, 1]],
    "wheels.inertia": [2e-4],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("params.yaml").write_text(PARAMS)


def recorded(bag, parameters, read=read_bag):
    """The source, stamp and three values of all that `replay` reads from a bag."""
    with Recording(parameters) as recording:
        read(bag, parameters, recording)
        return [
            (recording.sources[each["source"]], int(each["stamp"]), *each["vector"][:3].tolist())
            for each in np.concatenate(list(recording.chunks()))
        ]


def store_for(storage):
    store = standard_store(storage)
    store.register(get_types_from_msg(BOARD, "maker/msg/Board"))
    if storage == "ROS1":
        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/TFMessage")
        )
    return store


@pytest.mark.parametrize(("more", "kind"), [({}, "Vector3Stamped"), (PYRAMID, "JointState")])
def test_wheels_and_dipole_come_back_from_a_written_bag(more, kind):
    parameters, times = Parameters(ACTUATED | more), np.arange(1.0, 7.0)
    sources, vectors = ["wheels", "dipole", "sun"] * 2, np.random.default_rng(0).normal(size=(6, 3))
    truth = Truth(times[:1], np.array([[0.0, 0.0, 0.0, 1.0]]), None)
    write_input_bag(Path("bag"), parameters, times, sources, vectors, np.full((6, 3), np.nan), truth)
    with open_bag(Path("bag")) as bag:
        assert {name: each.rpartition("/")[2] for name, each in bag.topics}["/wheels"] == kind
    found = recorded(Path("bag"), parameters)
    assert [each[0] for each in found] == sources
    np.testing.assert_allclose([each[2:] for each in found], vectors, atol=1e-12)
    with pytest.raises(InputError, match=rf"/wheels carries {kind}, not \w+: \w+ wheels\.names"):
        recorded(Path("bag"), Parameters(ACTUATED | ({} if more else PYRAMID)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"wheels.axes": [1, 0, 0, 1]}, "three numbers for each wheel"),
        ({"wheels.axes": None}, "wheels.axes is missing"),
        ({"wheels.inertia": [1, 2]}, "wheels.inertia has 2 values"),
        ({"wheels.inertia": [-1]}, "above zero"),
        ({"wheels.names": ["a"]}, "wheels.names has 1 values"),
        ({"wheels.names": ["a", "a", "b", "c"]}, "each wheel once"),
    ],
)
def test_the_wheels_parameters_must_agree(change, cause):
    with pytest.raises(InputError, match=cause):
        Parameters(ACTUATED | PYRAMID | change)


def board_bag(storage):
    """All sensors in one message, of which only the outermost header is stamped."""
    store, boards = store_for(storage), []
    for at in range(0, len(ROWS), 3):
        unstamped = [(0, *row[1:3], None) for row in ROWS[at : at + 3]]
        (_, imu), (_, sun), (_, field) = messages(unstamped, storage == "ROS1")
        header = messages(ROWS[at : at + 1], storage == "ROS1")[0][1].header
        boards.append(store.types["maker/msg/Board"](header, [imu], field, sun.vector, field.magnetic_field))
    return write_messages(Path("own"), [("/board", each) for each in boards], store, storage)


def on_board(sun="/board.sun"):
    topics = {"gyro.topic": "board", "sensor.mag.topic": "/board", "sensor.sun.topic": sun}
    return load_parameters("params.yaml", overrides=topics | {"sensor.mag.reference": [0, 0, 1]})


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_nested_messages_are_found_by_their_type_or_by_a_path_even_in_a_truncated_bag(storage):
    bag = board_bag(storage)
    expected = [(source, stamp - (stamp - EPOCH) % STEP, *vector) for stamp, source, vector, _ in ROWS]
    assert recorded(bag, on_board()) == expected
    file = bag if bag.is_file() else next(each for each in bag.iterdir() if each.suffix != ".yaml")
    file.write_bytes(file.read_bytes()[:-20])
    found = recorded(file, on_board())
    assert len(found) > 30
    assert found == expected[: len(found)]


def test_the_paths_are_listed_when_a_name_means_several_or_none():
    bag = board_bag("MCAP")
    with pytest.raises(InputError, match=r"has /board.earth and /board.sun; set sensor.sun.topic"):
        recorded(bag, on_board(sun="/board"))
    with pytest.raises(InputError, match=r"the bag has .*/board.imus\[0\] \(30 Imu\)"):
        recorded(bag, load_parameters("params.yaml"))


def test_a_topic_of_another_type_is_named_with_the_parameter_to_set(capsys):
    bag, wrong = write_bag(Path("bag"), ROWS), "sensor.mag.type=vector3"
    assert run("replay", bag, "--params", "params.yaml", "--set", wrong, "--out", "out.csv") == 0
    advice = "/mag carries MagneticField, not Vector3Stamped: set sensor.mag.type to magnetic_field"
    assert advice in capsys.readouterr().err


PLATE, CHIP, HULL = Rotation.random(3, random_state=0)


def framed_bag(storage):
    """The frame `sensor` is on a plate. The plate and base_link both hang from a third frame."""
    store = store_for(storage)
    types, pairs = store.types, messages(ROWS, storage == "ROS1")
    links = [("hull", "plate", PLATE), ("/plate", "sensor", CHIP), ("hull", "base_link", HULL)]
    for parent, child, rotation in links:
        header = messages(ROWS[:1], storage == "ROS1")[0][1].header
        header.frame_id = parent
        transform = types["geometry_msgs/msg/Transform"](
            types["geometry_msgs/msg/Vector3"](0.1, 0.0, 0.0),
            types["geometry_msgs/msg/Quaternion"](*rotation.as_quat()),
        )
        stamped = types["geometry_msgs/msg/TransformStamped"](header, child, transform)
        pairs.append(("/tf_static", types["tf2_msgs/msg/TFMessage"]([stamped])))
    return write_messages(Path("own"), pairs, store, storage)


@pytest.mark.parametrize("storage", ["MCAP", "ROS1"])
def test_mounts_come_from_the_static_transforms_unless_they_are_given(storage):
    bag, plain = framed_bag(storage), load_parameters("params.yaml")
    assert with_mounts(bag, plain) is plain
    asked = plain.updated({"mounts_from_tf": True, "sensor.mag.mount_xyzw": [0, 0, 0, 1]})
    found = with_mounts(bag, asked)
    for name in ("gyro.mount_xyzw", "sensor.sun.mount_xyzw"):
        assert (Rotation.from_quat(found[name]).inv() * HULL.inv() * PLATE * CHIP).magnitude() < 1e-8
    assert found["sensor.mag.mount_xyzw"] == (0, 0, 0, 1)
    with pytest.raises(
        InputError, match="/imu is in the frame 'sensor', which /tf_static does not join to 'bus'"
    ):
        with_mounts(bag, asked.updated({"body_frame": "bus"}))


@pytest.mark.parametrize("choice", ["set", "estimate"])
def test_a_written_bag_carries_the_chosen_covariance_the_sigma_the_tilt_and_an_imu(choice):
    parameters = load_parameters("params.yaml", overrides={"covariance": choice, "publish_imu": True})
    stamps, sources, vectors, references = zip(*ROWS, strict=True)
    references = [each or (np.nan,) * 3 for each in references]
    estimates = Estimator(parameters).process((np.array(stamps) - EPOCH) / 1e9, sources, vectors, references)
    with estimate_bag_writer(Path("out"), parameters) as sink:
        sink(estimates, 1)
    with AnyReader([Path("out")]) as reader:
        last = {each.topic: reader.deserialize(data, each.msgtype) for each, _, data in reader.messages()}

    estimate = estimates[len(estimates) - 1]
    own, of_set = (estimate.covariance, estimate.attitude), (estimate.shape / 8, estimate.center_attitude)
    pose, twist, imu = last["/attitude"].pose, last["/rate"].twist, last["/imu/data"]
    chosen = [each.covariance.reshape(6, 6)[3:, 3:] for each in (pose, twist)]
    for (matrix, attitude), (of_attitude, of_rate) in [
        (of_set if choice == "set" else own, chosen),
        (own, (imu.orientation_covariance, imu.angular_velocity_covariance)),
    ]:
        turn = Rotation.from_quat(attitude).as_matrix()
        np.testing.assert_allclose(of_attitude.reshape(3, 3), turn @ matrix[:3, :3] @ turn.T, atol=1e-15)
        np.testing.assert_array_equal(of_rate.reshape(3, 3), matrix[3:, 3:])
    assert imu.orientation == pose.pose.orientation
    assert imu.linear_acceleration_covariance[0] == -1.0
    assert last["/attitude_sigma"].data == estimate.attitude_sigma
    for topic, length in (("/axis", 1.0), ("/tilt_bound", estimate.tilt_bound)):
        vector = last[topic].vector
        np.testing.assert_allclose([vector.x, vector.y, vector.z], length * estimate.axis)


@pytest.mark.parametrize(
    ("scenario", "source"), [("cubesat_real_wheels", "wheels"), ("cubesat_real_detumble", "dipole")]
)
def test_a_simulated_satellites_bag_holds_what_its_log_holds(scenario, source):
    assert run("simulate", scenario, "--set", "simulation.duration=20", "--bag", "--out", "run") == 0
    parameters = load_parameters("run/params.yaml")
    found = recorded(Path("run/bag"), parameters)
    assert source in {each[0] for each in found}
    assert found == recorded([Path("run/log.csv")], parameters, read_logs)
