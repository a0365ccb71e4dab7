"""`init`, on simulated passes that are written as a mission might write them."""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from io_samples import coordinates, measurements, run, write_bag
from scipy.spatial.transform import Rotation
from shipped import scenario
from test_wide_logs import Read

from single_dir_estimator import InputError, load_parameters
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.io.shipped import shipped
from single_dir_estimator.simulation.run import simulate

OFFSET = np.array([9e-5, -2e-5, 4e-5])  # T: twice the field


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@cache
def flight():
    return simulate(
        scenario(
            "cubesat_real_gyro",
            {"simulation.duration": 2000.0, "simulation.gyro.period": 2.0, "initial.rate_bound": 0.15},
        ),
        1,
    )


def write_telemetry(names=("acc", "mag", "sun"), turn=None):
    """Stamps in ms, rates in deg/s and fields in mG, with nothing that says so."""
    times, sensors, vectors, _ = flight().rows()
    fields = vectors if turn is None else turn.apply(vectors)
    scaled = {"gyro": np.degrees(vectors), "mag": 1e7 * (fields + OFFSET), "sun": vectors}
    lines = [",".join(["obc_time", *(f"{name}_{axis}" for name in names for axis in "xyz"), "volts"])]
    for row, (time, sensor) in enumerate(zip(times, sensors, strict=True)):
        cells = [str(value) if source == sensor else "" for source in scaled for value in scaled[source][row]]
        lines.append(",".join([f"{1000 * (flight().time_origin + time):.0f}", *cells, "7.4"]))
    Path("log.csv").write_text("\n".join(lines))
    Path("sat.tle").write_text("\n".join(["SAT 1", *flight().parameters["orbit.tle"]]))


def test_a_misnamed_gyro_and_unstated_units_are_found_and_the_tle_is_asked_for(capsys):
    write_telemetry()
    assert run("init", "log.csv", "--out", "params.yaml") == 0
    assert "Still to give: orbit.tle." in capsys.readouterr().out
    with pytest.raises(InputError, match=r"orbit\.tle is missing"):
        load_parameters("params.yaml")
    found = load_parameters("params.yaml", overrides={"orbit.tle": flight().parameters["orbit.tle"]})
    assert (found["gyro.columns"], found["gyro.unit"]) == (("acc_x", "acc_y", "acc_z"), "deg/s")
    assert (found["log.time_unit"], found["sensor.mag.unit"], found["sensor.sun.reference_model"]) == (
        "ms",
        "mG",
        "sun",
    )
    for name in ("gyro.noise", "sensor.sun.noise", "sensor.mag.field_noise"):
        assert 0.5 < found[name] / flight().parameters[name] < 2.0
    for name in ("sensor.mag.mount_xyzw", "sensor.sun.mount_xyzw"):
        apart = Rotation.from_quat(found[name]).inv() * Rotation.from_quat(flight().parameters[name])
        assert apart.magnitude() < 0.5 * found[name.replace("mount_xyzw", "bound")]
    true_bias = OFFSET + flight().constants["sensor.mag.bias"]
    assert np.linalg.norm(found["sensor.mag.bias"] - true_bias) < 1.5e-5 < found["sensor.mag.bias_bound"]
    assert len(Read({"log.csv": None}, found).records) == len(flight().times)
    assert not found.warnings


def test_with_a_tle_the_magnetometer_is_fitted_and_what_is_given_holds():
    write_telemetry(("p", "q", "r"))
    given = ("--set", "sensor.tam.columns=[5, 6, 7]", "--set", "gyro.bias_bound=0.02")
    assert run("init", "log.csv", "--tle", "sat.tle", *given, "--out", "params.yaml") == 0
    found = load_parameters("params.yaml")
    assert (found["gyro.columns"][0], found["gyro.bias_bound"]) == ("p_x", 0.02)
    miss = np.linalg.norm(found["sensor.tam.bias"] - OFFSET - flight().constants["sensor.mag.bias"])
    assert miss < 2e-7 < found["sensor.tam.bias_bound"] < 1e-5
    assert (
        np.linalg.norm(np.reshape(flight().constants["sensor.mag.scale"], (3, 3)), 2)
        < found["sensor.tam.scale_bound"]
    )


def test_axes_that_are_only_swapped_are_found_exactly():
    swap = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    write_telemetry(turn=swap.inv() * Rotation.from_quat(flight().parameters["sensor.mag.mount_xyzw"]))
    assert run("init", "log.csv", "--tle", "sat.tle", "--out", "params.yaml") == 0
    assert (
        Rotation.from_quat(load_parameters("params.yaml")["sensor.mag.mount_xyzw"]) * swap.inv()
    ).magnitude() < 1e-5


def test_a_log_without_a_gyro_or_dates_leaves_more_to_the_user(capsys):
    Path("log.csv").write_text(
        "time,sensor,x,y,z\n0,mag,20,0,-30\n1,mag,21,0,-30\n1,wheels,0,0,0.001\n2,wheels,0,0,0.002"
    )
    assert run("init", "log.csv") == 0
    text = capsys.readouterr().out
    assert "Still to give: log.epoch, orbit.tle, body.inertia." in text
    assert all(line in text for line in ("unit: uT  # guess", "torque_bound: 0.002  # guess", "# inertia: "))


def test_a_given_unit_is_the_one_in_which_the_offset_is_worked_out(capsys):
    Path("log.csv").write_text("time,mag_x,mag_y,mag_z\n0,20,0,-30")
    assert run("init", "log.csv", "--set", "sensor.mag.unit=mG") == 0
    assert "bias: [2.0e-06, 0.0, -3.0e-06]" in capsys.readouterr().out


def test_an_imu_gets_the_shipped_figures_and_its_own_units():
    rows = "".join(f"\n{10 * row},0,0,0,0,0,1.01" for row in range(20))
    Path("log.csv").write_text("time,gx,gy,gz,ax,ay,az" + rows)
    assert run("init", "log.csv", "--out", "params.yaml") == 0
    found, usual = load_parameters("params.yaml"), load_parameters(shipped("config/imu.yaml"))
    assert (found["sensors"], found["sensor.gravity.unit"], found["log.time_unit"]) == (
        ("gravity",),
        "g",
        "ms",
    )
    assert all(
        found[name] == usual[name] for name in ("imu.speed_bound", "gyro.bound", "sensor.gravity.bound")
    )


@pytest.mark.skipif(sys.version_info < (3, 11), reason="the csv module refuses a NUL")
def test_names_that_no_parameter_can_spell_go_by_number():
    Path("log.csv").write_bytes("time,gx (°/s),gy (°/s),gz (°/s),ax\0,ay,az\n0,0,0,0,0,0,1".encode("cp1252"))
    assert run("init", "log.csv", "--out", "params.yaml") == 0
    found = load_parameters("params.yaml")
    assert (found["gyro.columns"], found["sensor.gravity.columns"]) == ((2, 3, 4), (5, 6, 7))


def write_columns(offset=0.0, **groups):
    """Some arrays with a row for each sample of the magnetometer, under their names with x, y and z."""
    names = [
        name.format(axis) if "{" in name else name.split(",")["xyz".index(axis)]
        for name in groups
        for axis in "xyz"
    ]
    rows = np.column_stack(
        [flight().time_origin + offset + samples("mag")[0], *groups.values(), np.ones(len(samples("mag")[0]))]
    )
    np.savetxt("log.csv", rows, delimiter=",", header=",".join(["time", *names, "volts"]), comments="")
    Path("sat.tle").write_text("\n".join(flight().parameters["orbit.tle"]))


def samples(name):
    times, sensors, vectors, _ = flight().rows()
    return times[sensors == name], vectors[sensors == name, :3]


def rates():
    return np.column_stack(
        [np.interp(samples("mag")[0], samples("gyro")[0], axis) for axis in samples("gyro")[1].T]
    )


def initial(*arguments):
    assert run("init", "log.csv", *arguments, "--out", "params.yaml") == 0
    return load_parameters("params.yaml")


@pytest.mark.parametrize("noise", [0.0, 1e-4])
def test_of_two_gyros_the_live_one_is_taken(capsys, noise):
    dead = np.random.default_rng(0).normal(0.0, noise, rates().shape)
    write_columns(**{"gyro_{}": dead, "backup_gyro_{}": rates(), "mag_{}": samples("mag")[1]})
    assert initial("--tle", "sat.tle")["gyro.columns"][0] == "backup_gyro_x"
    said = capsys.readouterr().out
    assert "not used: gyro_x" in said and "not used: volts" in said


def test_a_gyro_that_is_switched_off_is_no_gyro():
    write_columns(**{"gyro_{}": 0.0 * rates(), "mag_{}": samples("mag")[1]})
    assert initial("--tle", "sat.tle", "--set", "body.inertia=[1, 2, 2]")["model"] == "dynamics"


@pytest.mark.parametrize(("name", "gain"), [("mag_{}", 2.3e7), ("mag_{} (LSB)", 1.09e7)])
def test_the_gain_of_a_magnetometer_that_sends_counts_is_found(name, gain):
    write_columns(**{"gyro_{}": rates(), name: np.round(gain * (samples("mag")[1] + OFFSET))})
    found = initial("--tle", "sat.tle")
    assert (found["sensor.mag.gain"], found["sensor.mag.unit"]) == (pytest.approx(gain, rel=0.03), None)
    assert np.linalg.norm(found["sensor.mag.bias"] - OFFSET) < 1e-5 and found["sensor.mag.field_bound"] < 2e-6
    assert Read({"log.csv": None}, found).samples("mag").max() > 1000.0


@pytest.mark.parametrize(
    ("names", "frame", "unit"),
    [("Lat,Lon,Alt", "geodetic", "km"), ("pos_{}", "gcrs", "m"), ("gps_{}_km", "itrs", "km")],
)
def test_positions_take_the_place_of_a_tle(capsys, names, frame, unit):
    times = samples("mag")[0]
    places = orbit_of(flight().parameters, flight().time_origin).position(times)
    places = coordinates(flight().time_origin + times, places, frame)
    places[:, 2 * (frame == "geodetic") :] /= 1e3 if unit == "km" else 1.0
    write_columns(**{"gyro_{}": rates(), "mag_{}": samples("mag")[1], names: places})
    found = initial()
    assert (found["orbit.frame"], found["orbit.unit"], found["orbit.position_bound"]) == (frame, unit, 200.0)
    assert found["sensor.mag.bias_bound"] < 1e-5 and "Nothing more is required" in capsys.readouterr().out
    assert Read({"log.csv": None}, found).warnings == []


@pytest.mark.parametrize("offset", [0.0, 90.0, -900.0, 7200.0])
def test_a_clock_that_is_off_is_named_and_widens_no_bound(capsys, offset):
    write_columns(offset, **{"gyro_{}": rates(), "mag_{}": samples("mag")[1] + OFFSET})
    found, said = initial("--tle", "sat.tle"), capsys.readouterr()
    assert abs(found["clock.offset"] - offset) <= found["clock.offset_bound"] <= 30.0
    assert found["sensor.mag.field_bound"] < 1e-6
    assert ("the stamps are likely" in said.err) == ("Nothing more" not in said.out) == bool(offset)


def test_another_satellites_tle_is_named(capsys):
    write_columns(**{"gyro_{}": rates(), "mag_{}": samples("mag")[1]})
    first, second = flight().parameters["orbit.tle"]
    Path("sat.tle").write_text(f"{first[:68]}\n{second[:8]} 10.0000{second[16:68]}")
    found, said = initial("--tle", "sat.tle"), capsys.readouterr()
    assert "another satellite's" in said.err and "Nothing more" not in said.out
    assert (found["clock.offset"], found["sensor.mag.field_bound"]) == (0.0, 3e-6)


def test_a_guess_yields_to_what_is_given():
    write_columns(**{"mag_{}": samples("mag")[1], "wheels_{}": rates()})
    found = initial("--tle", "sat.tle", "--set", "body.acceleration_bound=1e-4")
    assert (found["body.torque_bound"], found["potential.type"]) == (1e-4, "none")


@pytest.mark.parametrize(("name", "spelt"), [("css-1", "css_1"), ("on", "on"), ("2 +x", "sensor_2_px")])
def test_any_name_of_a_sensor_gives_a_file_that_reads_its_log(name, spelt):
    Path("log.csv").write_text(f"time,sensor,x,y,z,ref_x,ref_y,ref_z\n0,{name},1,0,0,0,1,0\n")
    found = initial("--set", "body.inertia=[1, 2, 2]")
    assert Read({"log.csv": None}, found).samples(spelt).tolist() == [[1, 0, 0]]


def test_a_bag_gives_its_topics():
    rows = [row for row in measurements(20, 10**18) if row[1] != "gyro"]
    assert (
        run(
            "init",
            write_bag(Path("bag"), rows, prefix="/sat/"),
            "--set",
            "body.inertia=[1, 2, 2]",
            "--out",
            "p.yaml",
        )
        == 0
    )
    found = load_parameters("p.yaml")
    assert [
        found[f"sensor.{name}"] for name in ("sun.topic", "mag.topic", "mag.type", "mag.reference_topic")
    ] == ["/sat/sun/direction", "/sat/mag", "magnetic_field", "/sat/mag/reference"]


@pytest.mark.parametrize(
    ("header", "arguments", "cause"),
    [
        ("time,a,b,c", (), "2 a, 3 b, 4 c. None is known to hold a direction"),
        ("time,mx,my,mz", ("--out", "log.csv"), "exists already"),
        ("time,mx,my,mz", ("--tle", "log.csv"), "holds no TLE and no OMM"),
        ("time,mx,my,mz", ("--set", "gyro.bonud=1"), "did you mean gyro.bound"),
        ("time,mx,my,mz", ("--set", "model=gyro"), "gyro.bound is missing"),
        ("time,mx,my,mz", ("--set", "gyro.columns=[p, q, r]"), "gyro.columns"),
    ],
)
def test_bad_input_is_named(capsys, header, arguments, cause):
    Path("log.csv").write_text(f"{header}\n0,1,2,3")
    assert run("init", "log.csv", *arguments) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("name", ["cubesat_gyro", "cubesat_no_gyro"])
def test_a_starting_file_lacks_only_what_its_user_knows(name):
    path = shipped(f"config/{name}.yaml")
    with pytest.raises(InputError, match=r"(orbit\.tle|body\.inertia) is missing"):
        load_parameters(path)
    own = {key: flight().parameters[key] for key in ("orbit.tle", "body.inertia")}
    assert not load_parameters(path, overrides=own).warnings
