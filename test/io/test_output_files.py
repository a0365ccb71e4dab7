"""What `estimate` writes besides the estimates, from attitudes that are known exactly."""

import csv
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

import ccsds_ndm
import numpy as np
import pytest
from io_samples import TLE, TLE_EPOCH
from scipy.spatial.transform import Rotation
from sgp4.api import Satrec

from single_dir_estimator import Estimates, InputError, Parameters, load_parameters
from single_dir_estimator.environment import sun
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.io.bags.writing import estimate_bag_writer
from single_dir_estimator.io.output_files import OutputFiles
from single_dir_estimator.io.parameter_files import write_parameter_file
from single_dir_estimator.io.recording import RECORD, source_names
from single_dir_estimator.io.reports.angles import roll_pitch_yaw
from single_dir_estimator.io.tables.estimate_files import read_run
from single_dir_estimator.io.tables.further_columns import Part

MOUNT = Rotation.from_rotvec([0.3, -1.0, 0.5])
SCALE = np.array([[0.02, 0.01, 0.0], [0.01, -0.03, 0.0], [0.0, 0.0, 0.05]])
LEARNED = {
    "sensor.mag.bias": [3e-6, -1e-6, 2e-5],
    "sensor.mag.bias_bound": 1e-7,
    "sensor.mag.scale": SCALE.ravel().tolist(),
}
PARAMETERS = Parameters(
    {
        "orbit.tle": TLE,
        "body.inertia": [1, 1, 1],
        "sensors": ["sun", "mag"],
        "sensor.sun": {"bound": 0.01, "reference_model": "sun"},
        "sensor.mag": {"bound": 0.01, "reference_model": "igrf", "unit": "nT", "mount_xyzw": MOUNT.as_quat()},
        "sensor.mag.bias_bound": 5e-5,
    }
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def estimates(times, attitudes, speed=0.0):
    count = len(times)
    rates, small = np.tile([0.0, 0.0, speed], (count, 1)), np.full(count, 0.01)
    set_of = (attitudes.as_quat(), rates, np.tile(np.eye(6), (count, 1, 1)))
    return Estimates(
        np.array(times, float), np.full(count, "tracking"), *set_of[:2], small, small, *set_of, small / 2
    )


def write(name, run, records=None, parameters=PARAMETERS, origin=TLE_EPOCH, learned=LEARNED, **options):
    with ExitStack() as stack:
        outputs = OutputFiles(stack, parameters, [Path(name)], Path("learned.yaml"), **options)
        records = np.zeros(len(run), RECORD) if records is None else records
        outputs.write(Part(run, origin, records, learned))
        outputs.write_calibration(learned, (0.0, 1.0))
    return outputs.warnings


def ccsds_matrix(q1, q2, q3, qc):
    """The standard's matrix that takes a vector's components in frame A to those in frame B."""
    return np.array(
        [
            [q1**2 - q2**2 - q3**2 + qc**2, 2 * (q1 * q2 + q3 * qc), 2 * (q1 * q3 - q2 * qc)],
            [2 * (q1 * q2 - q3 * qc), -(q1**2) + q2**2 - q3**2 + qc**2, 2 * (q2 * q3 + q1 * qc)],
            [2 * (q1 * q3 + q2 * qc), 2 * (q2 * q3 - q1 * qc), -(q1**2) - q2**2 + q3**2 + qc**2],
        ]
    )


def test_another_library_reads_the_ephemeris_with_its_frames_order_and_sense():
    times = [0.25, 1, 1, 2, 3, 4, 5, 6, 7, 500, 501]
    attitudes = Rotation.random(len(times), 1)
    assert write("pass.aem", estimates(times, attitudes)) == []
    message = ccsds_ndm.Aem.from_file("pass.aem")
    message.validate()
    assert [len(segment.data.attitude_states) for segment in message.segments] == [8, 2]
    for segment in message.segments:
        meta, epochs = segment.metadata, segment.data.attitude_states_epochs
        assert (meta.ref_frame_a, meta.ref_frame_b, meta.time_system) == ("GCRF", "SC_BODY_1", "UTC")
        assert (meta.object_id, meta.start_time, meta.stop_time) == ("2025-123A", epochs[0], epochs[-1])
    states = [state for segment in message.segments for state in segment.data.attitude_states]
    star = np.array([0.6, 0.0, 0.8])
    for row, state in zip([0, *range(2, len(times))], states, strict=True):
        assert (
            datetime.fromisoformat(state.epoch).replace(tzinfo=timezone.utc).timestamp()
            == TLE_EPOCH + times[row]
        )
        np.testing.assert_allclose(
            ccsds_matrix(*state.values) @ star, attitudes[row].inv().apply(star), atol=1e-11
        )


def test_the_ephemeris_breaks_where_the_body_turns_too_far_and_tells_of_a_large_sigma():
    run = estimates([0, 1, 2, 6, 7], Rotation.random(5, 1), speed=1.0)
    (warning,) = write("pass.aem", replace(run, attitude_sigma=np.array([2, 1, 0.1, 0.1, 0.1])))
    first, second = ccsds_ndm.Aem.from_file("pass.aem").segments
    assert (len(first.data.attitude_states), len(second.data.attitude_states)) == (3, 2)
    assert "above 10 deg in 2 of 5 rows" in warning
    assert "above 10 deg in 2 of 3 rows" in first.metadata.comment[-1]


def test_a_lone_row_gets_a_second_one_so_that_a_reader_can_interpolate():
    attitudes = Rotation.random(5, 1)
    assert write("pass.aem", estimates([0, 1, 5, 9, 10], attitudes, speed=1.0)) == []
    segments = ccsds_ndm.Aem.from_file("pass.aem").segments
    assert [len(segment.data.attitude_states) for segment in segments] == [2, 2, 2]
    first, second = segments[1].data.attitude_states
    assert (first.epoch[-9:], second.epoch[-9:]) == ("05.000000", "05.001000")
    turn = attitudes[2].inv() * Rotation.from_quat(second.values)
    np.testing.assert_allclose(turn.as_rotvec(), [0.0, 0.0, 1e-3], atol=1e-11)


def test_version_1_has_what_gmat_asks_for_and_a_name_cannot_break_the_format():
    named = PARAMETERS.updated({"orbit.tle": ["0 MÖVE\t=  1 [+]", *TLE]})
    write("pass.aem", estimates([0, 1], Rotation.identity(2)), parameters=named, aem_version="1.0")
    lines = Path("pass.aem").read_text(encoding="ascii").splitlines()
    assert lines[0] == "CCSDS_AEM_VERS = 1.0"
    assert {
        "OBJECT_NAME = M?VE ? 1 (+)",
        "OBJECT_ID = 2025-123A",
        "REF_FRAME_A = EME2000",
        "ATTITUDE_DIR = A2B",
        "QUATERNION_TYPE = LAST",
        "INTERPOLATION_METHOD = LINEAR",
    } < set(lines)


def test_the_ephemeris_needs_a_named_frame_and_dates(tmp_path):
    run = estimates([0], Rotation.random(1, 1))
    fixed = Parameters({"body.inertia": [1, 1, 1], "sensors": ["star"], "sensor.star.bound": 0.01})
    with pytest.raises(InputError, match="set world_frame"):
        write("pass.aem", run, parameters=fixed)
    with pytest.raises(InputError, match=r"set log\.epoch"):
        write("pass.aem", run, origin=0)
    assert not list(tmp_path.iterdir())
    write("pass.aem", run, parameters=fixed.updated({"world_frame": "eme2000"}), learned={})
    assert ccsds_ndm.Aem.from_file("pass.aem").segments[0].metadata.ref_frame_a == "EME2000"


def test_a_bag_refuses_a_time_that_a_stamp_cannot_hold(tmp_path):
    with (
        pytest.raises(InputError, match="cannot hold the time 2147483648 s"),
        estimate_bag_writer(tmp_path / "out.mcap", PARAMETERS) as append,
    ):
        append(estimates([0.0, 1.0], Rotation.identity(2)), 2**31 - 1)
    assert not list(tmp_path.iterdir())


def test_roll_pitch_and_yaw_are_those_of_ros_even_when_pointing_straight_up():
    attitudes = Rotation.random(20, 1)
    write("out.csv", estimates(range(20), attitudes), angles="world")
    found = [
        [float(row[name]) for name in ("roll", "pitch", "yaw")]
        for row in csv.DictReader(Path("out.csv").read_text().splitlines())
    ]
    np.testing.assert_allclose(found, attitudes.as_euler("xyz"), atol=1e-8)
    upright = Rotation.from_euler("xyz", [[0.3, np.pi / 2, 1.0], [0.3, -np.pi / 2, 1.0]])
    assert (
        Rotation.from_euler("xyz", roll_pitch_yaw(upright.as_quat())) * upright.inv()
    ).magnitude().max() < 1e-7


def test_the_orbital_frame_and_the_shadow_agree_with_sgp4():
    times = np.arange(0.0, 5700.0, 60.0)
    _, positions, velocities = Satrec.twoline2rv(*TLE).sgp4_array(
        np.full(len(times), 2440587.5), (TLE_EPOCH + times) / 86400
    )
    down = -positions / np.linalg.norm(positions, axis=1, keepdims=True)
    frames = [
        Rotation.align_vectors([z, v], [[0, 0, 1], [1, 0, 0]], [1e6, 1e-2])[0]
        for z, v in zip(down, velocities, strict=True)
    ]
    write(
        "out.csv",
        estimates(times, Rotation.concatenate(frames) * Rotation.from_euler("xyz", [0.1, 0.2, 0.3])),
        angles="orbit",
    )
    further = read_run(Path("out.csv"))[2]
    angles = np.column_stack([further[f"orbit_{name}"] for name in ("roll", "pitch", "yaw")])
    np.testing.assert_allclose(angles, [[0.1, 0.2, 0.3]] * len(times), atol=0.008)  # TEME is 0.36° from GCRS.
    from_nadir = np.arccos(np.sum(down * np.column_stack(sun.direction(TLE_EPOCH + times)), axis=1))
    above_limb = from_nadir - np.arcsin(6378.137 / np.linalg.norm(positions, axis=1))
    clear = np.abs(above_limb) > 0.008
    assert set(further["sunlit"]) == {0, 1}
    np.testing.assert_array_equal(further["sunlit"][clear], above_limb[clear] > 0)


def test_residuals_are_of_the_calibrated_samples():
    times, attitudes = np.arange(4.0), Rotation.random(4, 1)
    to_sun, field = np.array(sun.direction(TLE_EPOCH + 0.0)), orbit_of(PARAMETERS, TLE_EPOCH).field(times)
    across = np.cross(to_sun, [0, 0, 1]) / np.linalg.norm(np.cross(to_sun, [0, 0, 1]))
    field[2] *= 1.0 + 2e-6 / np.linalg.norm(field[2])
    records = np.zeros(4, RECORD)
    records["source"] = [source_names(PARAMETERS).index(name) for name in ("sun", "mag", "mag", "sun")]
    records["reference"] = np.nan
    records["vector"][0, :3] = attitudes[0].inv().apply(np.cos(0.02) * to_sun + np.sin(0.02) * across)
    seen = (attitudes * MOUNT).inv().apply(field) @ (np.eye(3) + SCALE) + LEARNED["sensor.mag.bias"]
    records["vector"][1:3, :3] = 1e9 * seen[1:3]
    write("out.csv", estimates(times, attitudes), records)
    further = read_run(Path("out.csv"))[2]
    np.testing.assert_allclose(further["residual_sun"], [0.02, np.nan, np.nan, np.nan], atol=1e-9)
    np.testing.assert_allclose(further["residual_mag"], [np.nan, 0, 0, np.nan], atol=1e-9)
    np.testing.assert_allclose(further["length_residual_mag"], [np.nan, 0, 2e-6, np.nan], atol=1e-14)
    assert (further["sensor.mag.bias[2]"][-1], further["sensor.mag.bias_bound"][-1]) == (2e-5, 1e-7)


@pytest.mark.parametrize("learned", [LEARNED, {}])
def test_the_calibration_serves_as_a_later_parameter_file(learned):
    write("out.csv", estimates([0], Rotation.random(1, 1)), learned=learned)
    write_parameter_file(Path("first.yaml"), PARAMETERS.given)
    assert load_parameters("first.yaml", "learned.yaml").given == PARAMETERS.given | learned
    assert ("# T; it was 5e-05" in Path("learned.yaml").read_text()) == bool(learned)
