import csv
import itertools
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from io_samples import EPOCH, PARAMS, TLE, log_lines, measurements, run, seconds

from single_dir_estimator import Estimator, load_parameters
from single_dir_estimator.io import recording
from single_dir_estimator.io.tables.estimate_files import read_estimates

ROOT = Path(__file__).parents[2]
ESTIMATE = ("estimate", "log.csv", "--params", "params.yaml")
FIELDS = (
    "time",
    "status",
    "attitude",
    "rate",
    "attitude_bound",
    "rate_bound",
    "center_attitude",
    "center_rate",
    "attitude_sigma",
    "axis",
    "tilt_bound",
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("params.yaml").write_text(PARAMS)
    Path("log.csv").write_text("\n".join(log_lines(20)))


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(("flags", "method"), [((), Estimator.process), (("--smooth",), Estimator.smooth)])
def test_estimate_writes_the_very_floats_of_the_python_api(monkeypatch, capsys, flags, method):
    monkeypatch.setattr(recording, "CHUNK", 7)
    assert run(*ESTIMATE, *flags, "--out", "new/out.csv") == 0
    stamps, sensors, vectors, references = zip(*measurements(20), strict=True)
    references = [reference or [np.nan] * 3 for reference in references]
    estimator = Estimator(load_parameters("params.yaml"))
    expected = method(estimator, np.array(stamps) / 1e9, sensors, vectors, references)
    found, origin = read_estimates(Path("new/out.csv"))
    for field in FIELDS:
        np.testing.assert_array_equal(getattr(found, field), getattr(expected, field))
    np.testing.assert_array_equal(np.triu(found.shape), np.triu(expected.shape))
    assert origin == 0
    assert capsys.readouterr().out.count(": 20 accepted") == 3


def test_unix_stamps_keep_their_nanoseconds_and_change_nothing_else():
    results = []
    for start in (EPOCH % 10**9, EPOCH):
        Path("log.csv").write_text("\n".join(log_lines(20, start)))
        assert run(*ESTIMATE, "--out", "out.csv") == 0
        results.append(rows("out.csv"))
    stamps = [seconds(stamp) for stamp, sensor, _, _ in measurements(20, EPOCH) if sensor != "gyro"]
    assert [row.pop("time") for row in results[1]] == stamps
    assert [{key: row[key] for key in results[1][0]} for row in results[0]] == results[1]


def test_a_shipped_parameter_file_goes_by_its_name(capsys):
    assert run("estimate", "log.csv", "--params", "estimator", "--set", "max_lag=-1", "--out", "out.csv") == 2
    assert "overrides: max_lag" in capsys.readouterr().err


def test_torque_rows_drive_the_dynamics():
    Path("params.yaml").write_text(
        "{method: paper, body.inertia: [2, 2, 2], sensors: [sun],"
        " sensor.sun: {bound: 0.01, reference: [0, 0, 1]},"
        " initial: {time: 0, attitude_bound: 0.01, rate_bound: 0.001}}"
    )
    Path("log.csv").write_text("time,sensor,x,y,z\n0,torque,0,0,0.1\n2,sun,0,0,1\n")
    assert run(*ESTIMATE, "--out", "out.csv") == 0
    assert float(rows("out.csv")[0]["wz"]) == pytest.approx(0.1, abs=1e-4)


def test_an_unusable_direction_has_its_row_and_is_counted(capsys):
    Path("log.csv").write_text("\n".join([*log_lines(3), "1,sun,0,0,0"]))
    assert run(*ESTIMATE, "--set", "sensor.mag.bound=2", "--out", "out.csv") == 0
    assert [(row["time"], row["status"]) for row in rows("out.csv")[6:]] == [("1.0", "rejected")]
    printed = capsys.readouterr()
    assert "sun: 3 accepted, 1 invalid" in printed.out
    assert printed.err.startswith("warning: sensor.mag.bound")


def test_the_summary_counts_losses_and_names_a_likely_cause(capsys):
    lines = [line.replace(",gyro,0.0,0.0,0.05,", ",gyro,0.0,0.0,2.8648,") for line in log_lines(100)]
    Path("log.csv").write_text("\n".join(lines))
    assert run(*ESTIMATE, "--out", "out.csv") == 0
    printed, statuses = capsys.readouterr(), [row["status"] for row in rows("out.csv")]
    losses = sum(now == "lost" != before for before, now in itertools.pairwise(statuses))
    assert f"lost: {losses} time" in printed.out
    assert "its sigma is" in printed.out
    assert "gyro.unit" in printed.err


def test_a_star_tracker_has_four_columns_in_either_form_of_log():
    Path("params.yaml").write_text(
        "{model: gyro, gyro: {bound: 1e-4, bias_bound: 1e-3, unit: rad/s}, sensors: [star], sensor.star: "
        "{boresight: [0, 0, 1], bound: 1e-3, roll_bound: 5e-3, mount_xyzw: [1, 0, 0, 0], "
        "columns: [q1, q2, q3, q0]}}"
    )
    wide = (f"{time},0,0,0,0,0.6,0.8,0" for time in range(12))
    long = (f"{time},gyro,0,0,0\n{time},star,0.6,0.8,0,0" for time in range(12))
    Path("wide.csv").write_text("\n".join(["time,gyro_x,gyro_y,gyro_z,q0,q1,q2,q3", *wide]))
    Path("long.csv").write_text("\n".join(["time,sensor,x,y,z,w", *long]))
    for name in ("wide", "long"):
        assert run("estimate", f"{name}.csv", "--params", "params.yaml", "--out", f"{name}_out.csv") == 0
    assert rows("wide_out.csv") == rows("long_out.csv")
    last = rows("wide_out.csv")[-1]
    np.testing.assert_allclose(
        np.abs([float(last[f"q{axis}"]) for axis in "xyzw"]), [0, 0, 0.8, 0.6], atol=1e-3
    )
    assert float(last["residual_star"]) < 1e-3


BAD = [
    (
        ("estimate", "nowhere.csv", "--params", "params.yaml", "--out", "out.csv"),
        "nowhere.csv: cannot be read",
    ),
    ((*ESTIMATE, "--params", "nowhere.yaml", "--out", "out.csv"), "nowhere.yaml: cannot be read"),
    (("estimate", "params.yaml", "--params", "params.yaml", "--out", "out.csv"), "params.yaml: no header"),
    ((*ESTIMATE, "--set", "gyro.bonud=1", "--out", "out.csv"), "did you mean gyro.bound"),
    ((*ESTIMATE, "--out", "log.csv"), "would write over the input log.csv"),
    ((*ESTIMATE, "--out", "link.csv"), "would write over the input log.csv"),
    ((*ESTIMATE, "--out", "out.csv/below.csv"), "cannot be written"),
    ((*ESTIMATE, "--out", "."), "is a directory"),
    ((*ESTIMATE, "--out", "out.csv", "--calibration", "params.yaml"), "over the input params.yaml"),
    ((*ESTIMATE, "--out", "out.csv", "--calibration", "out.csv"), "is named for two outputs"),
    ((*ESTIMATE, "--out", "out.csv", "--out", "out.aem"), "must name the world's frame"),
    ((*ESTIMATE, "--out", "out.csv", "--angles", "orbit"), "give orbit.tle"),
    ((*ESTIMATE, "--set", f"orbit.tle={TLE}", "--out", "out.csv"), "orbit.tle is stale at 1970-01-01"),
    (ESTIMATE, "required: --out"),
    (("simulate", "cubesta", "--out", "run"), "cubesat"),
    (("simulate", "paper", "--set", "simulation.duration=-1", "--out", "run"), "simulation.duration"),
    (("simulate", "pendulum", "--out", "run.mcap"), "--bag"),
    (("report", "log.csv", "--out", "plot.png"), "the header lacks status"),
    (("campaign", "paper", "--runs", "0"), "--runs"),
]


@pytest.mark.parametrize(("arguments", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_input_exits_2_with_one_line_and_touches_no_file(tmp_path, capsys, arguments, cause):
    Path("out.csv").write_text("older")
    Path("link.csv").symlink_to("log.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert run(*arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_missing_library_gets_one_line(monkeypatch, capsys):
    with zipfile.ZipFile("log.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert run("estimate", "log.xlsx", "--params", "params.yaml", "--out", "out.csv") == 2
    assert "pip install -U openpyxl" in capsys.readouterr().err


def test_an_interrupted_estimate_leaves_the_older_output(tmp_path, monkeypatch):
    def interrupt_after_one_chunk(self, _, chunks=recording.Recording.chunks):
        yield next(chunks(self))
        raise KeyboardInterrupt

    monkeypatch.setattr(recording.Recording, "chunks", interrupt_after_one_chunk)
    Path("out.csv").write_text("older")
    assert run(*ESTIMATE, "--out", "out.csv") == 130
    assert Path("out.csv").read_text() == "older"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "out.csv", "params.yaml"]


TERMINATED = """
import os, signal, sys
from single_dir_estimator import Estimator, cli
def process(*_):
    print(sum(name.startswith(".draft-") for name in os.listdir()), flush=True)
    try:
        signal.raise_signal(signal.SIGTERM)
    except BaseException:  # As in a callback from compiled code.
        pass
Estimator.process = process
cli.main(sys.argv[1:])
"""


def python(*arguments):
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path}
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=environment)


def test_sigterm_leaves_nothing_behind(tmp_path):
    Path("out.csv").write_text("older")
    done = python("-c", TERMINATED, *ESTIMATE, "--out", "out.csv", "--calibration", "learned.yaml")
    assert (done.stdout, done.returncode) == ("2\n", -signal.SIGTERM)
    assert Path("out.csv").read_text() == "older"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "out.csv", "params.yaml"]


def test_estimate_runs_as_a_module_and_imports_nothing_that_it_does_not_need():
    done = python("-X", "importtime", "-m", "single_dir_estimator", *ESTIMATE, "--out", "out.csv")
    assert done.returncode == 0
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {
        "rclpy",
        "cvxpy",
        "matplotlib",
        "rosbags",
        "openpyxl",
        "scipy.integrate",
        "scipy.spatial",
    }
    assert len(rows("out.csv")) == 40


def test_a_simulated_run_goes_through_every_command(capsys):
    settings = ("--set", "method=paper", "--set", "simulation.duration=60")
    assert run("simulate", "cubesat", "--seed", 3, *settings, "--bag", "--out", "run") == 0
    assert run("estimate", "run/log.csv", "--params", "run/params.yaml", "--out", "a.csv") == 0
    assert run("replay", "run/bag", "--params", "run/params.yaml", "--out", "b.csv") == 0
    assert rows("a.csv") == rows("b.csv")
    assert run("report", "a.csv", "--truth", "run/truth.csv", "--out", "plot.png") == 0
    assert f"{len(rows('run/truth.csv'))} times compared" in capsys.readouterr().out
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_seed_decides_a_simulation():
    logs = []
    for seed in (1, 2, 1):
        assert (
            run("simulate", "pendulum", "--seed", seed, "--set", "simulation.duration=1", "--out", "run") == 0
        )
        logs.append(Path("run/log.csv").read_text())
    assert logs[0] == logs[2] != logs[1]
    assert run("simulate", "run/params.yaml", "--set", "simulation.duration=1", "--out", "run") == 2
    assert run("simulate", "pendulum", "--bag", "--set", "simulation.duration=1", "--out", "run") == 0
    kept = Path("run/log.csv").read_text()
    assert run("simulate", "pendulum", "--bag", "--set", "simulation.duration=2", "--out", "run") == 2
    assert Path("run/log.csv").read_text() == kept


@pytest.mark.parametrize(("scale", "code"), [(1, 0), (300, 1)])
def test_a_campaign_exits_1_on_escapes(scale, code):
    settings = ("--set", "method=paper", "--set", f"simulation.noise_scale={scale}")
    assert run("campaign", "paper", "--runs", 1, *settings) == code


@pytest.mark.parametrize("flags", [("imu_six_axis", "--smooth"), ("imu", "--set", "sensors=[gravity]")])
def test_a_six_axis_imu_is_told_its_tilt(capsys, flags):
    lines = (f"{k / 50},{sample}" for k in range(400) for sample in ("gyro,0,0.01,0", "gravity,0,0,9.81"))
    Path("log.csv").write_text("\n".join(["time,sensor,x,y,z", *lines]))
    assert run("estimate", "log.csv", "--params", *flags, "--out", "out.csv") == 0
    last, printed = rows("out.csv")[-1], capsys.readouterr()
    assert (last["status"], printed.err) == ("tracking", "")
    assert float(last["tilt_bound"]) < 0.2
    assert f"its tilt is within {np.degrees(float(last['tilt_bound'])):.3g} deg" in printed.out


def test_an_imus_log_that_is_too_long_to_smooth_is_refused(monkeypatch, capsys):
    monkeypatch.setattr("single_dir_estimator.io.offline.MOST_SMOOTHED", 19)
    lines = (f"{k / 50},{sample}" for k in range(10) for sample in ("gyro,0,0.01,0", "gravity,0,0,9.81"))
    Path("log.csv").write_text("\n".join(["time,sensor,x,y,z", *lines]))
    command = "estimate", "log.csv", "--params", "imu_six_axis", "--out", "out.csv"
    assert run(*command, "--smooth") == 2
    assert "at most 19 samples of an IMU's sensors together, and there are 20" in capsys.readouterr().err
    assert not Path("out.csv").exists()
    assert run(*command) == 0
