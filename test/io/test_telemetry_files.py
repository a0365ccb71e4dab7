"""Photodiodes and positions through the commands: in logs, in bags, in `init` and in the report."""

from pathlib import Path

import numpy as np
import pytest
from io_samples import run
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from single_dir_estimator import Estimator, InputError, load_parameters
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.io.bags.positions import fixes_in
from single_dir_estimator.io.bags.reading import open_bag
from single_dir_estimator.io.reports.comparison import compare
from single_dir_estimator.io.tables.columns import normal_of
from single_dir_estimator.io.tables.estimate_files import read_run, read_truth

FACES = ("px", "py", "pz", "mx", "my", "mz")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panels")
    assert run("simulate", "panels", "--set", "simulation.duration=400", "--bag", "--out", folder) == 0
    return folder


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_log_and_a_bag_give_the_same_rows_with_each_photodiodes_residual(simulated, capsys):
    given = ("--params", simulated / "params.yaml", "--smooth")
    assert run("estimate", simulated / "log.csv", *given, "--out", "log.csv") == 0
    assert run("replay", simulated / "bag", *given, "--out", "bag.csv") == 0
    assert run("report", "log.csv", "--out", "report.svg") == 0
    printed = capsys.readouterr()
    assert printed.err == ""
    assert "mz residual, % of its gain" in printed.out
    (estimates, _, further), (others, _, _) = read_run(Path("log.csv")), read_run(Path("bag.csv"))
    assert len(estimates) == 2 * 200
    np.testing.assert_allclose(estimates.attitude, others.attitude, atol=1e-6)
    for face in FACES:
        assert np.isnan(further[f"light_residual_{face}"][::2]).all()
        assert np.nanmedian(np.abs(further[f"light_residual_{face}"][1::2])) < 0.04


def test_init_finds_the_photodiodes_of_a_wide_log_and_asks_for_a_normal_that_no_name_tells(simulated, capsys):
    rows = np.genfromtxt(simulated / "log.csv", delimiter=",", skip_header=1, usecols=(0, 2, 3, 4)).reshape(
        -1, 7, 4
    )
    header = "time,mag_x (T),mag_y (T),mag_z (T),pd_px,pd_py,pd_pz,css_-x,panel_y_neg,sun6,panel_temp"
    table = np.c_[rows[:, 0], rows[:, 1:, 1], np.full(len(rows), 20.0)]
    np.savetxt("wide.csv", table, delimiter=",", header=header, comments="")
    declared = load_parameters(simulated / "params.yaml")
    Path("satellite.tle").write_text("\n".join(declared["orbit.tle"]))
    inertia = f"body.inertia={list(declared['body.inertia'])}"
    assert run("init", "wide.csv", "--tle", "satellite.tle", "--set", inertia, "--out", "params.yaml") == 0
    assert "If sun6 are photodiodes" in capsys.readouterr().out
    found = load_parameters("params.yaml")
    assert [found[f"sensor.{name}.normal"] for name in found["sensors"][1:]] == [
        declared[f"sensor.{face}.normal"] for face in FACES[:5]
    ]
    assert run("estimate", "wide.csv", "--params", "params.yaml", "--out", "out.csv") == 0
    estimates, origin, _ = read_run(Path("out.csv"))
    errors = compare(estimates, read_truth(simulated / "truth.csv", origin))
    assert np.degrees(errors.attitude[-20:].max()) < 3.0


@pytest.mark.parametrize("name", ["sun_x", "pd_max", "proxy", "sun2"])
def test_a_name_with_no_sign_tells_no_normal(name):
    assert normal_of(name) is None


def test_a_bags_positions_give_the_orbit(simulated):
    declared = load_parameters(simulated / "params.yaml")
    stamps = int(declared["initial.time"]) + np.arange(0, 600, 30)
    positions, store = orbit_of(declared, 0).position(stamps), get_typestore(Stores.ROS2_HUMBLE)
    time, header, point, stamped = (
        store.types[name]
        for name in (
            "builtin_interfaces/msg/Time",
            "std_msgs/msg/Header",
            "geometry_msgs/msg/Point",
            "geometry_msgs/msg/PointStamped",
        )
    )
    with Writer("bag", version=8) as writer:
        topic = writer.add_connection("/gnss/position", stamped.__msgtype__, typestore=store)
        for stamp, position in zip(stamps.tolist(), positions.tolist(), strict=True):
            message = stamped(header(time(stamp, 0), ""), point(*position))
            writer.write(topic, stamp * 10**9, store.serialize_cdr(message, stamped.__msgtype__))
    logged = declared.updated({"orbit.tle": None, "orbit.topic": "position", "orbit.frame": "gcrs"})
    with open_bag(Path("bag")) as bag:
        assert np.array_equal(fixes_in(bag, logged, "")["vector"][:, :3], positions)
        with pytest.raises(InputError, match="takes one topic of NavSatFix"):
            fixes_in(bag, logged.updated({"orbit.frame": "geodetic"}), "")
    with pytest.raises(InputError, match="topic is for bags"):
        Estimator(logged)
