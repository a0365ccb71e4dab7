"""Files that a release wrote must open in every later one. Add to stored/, and never change what is there."""

import csv
from pathlib import Path

import numpy as np
import pytest
from io_samples import run
from rosbags.highlevel import AnyReader

from single_dir_estimator import load_parameters
from single_dir_estimator.io.parameter_files import read_parameter_file
from single_dir_estimator.io.reports.comparison import compare
from single_dir_estimator.io.tables.estimate_files import read_estimates, read_run, read_truth
from single_dir_estimator.simulation.scenarios import Scenario

STORED = Path(__file__).parent / "stored" / "0.1"
SECOND = STORED.with_name("0.2")
THIRD = STORED.with_name("0.3")
PARAMS = ("--params", STORED / "params.yaml")


def header(path):
    return next(csv.reader(path.read_text().splitlines()))


def types(bag):
    with AnyReader([bag]) as reader:
        return {each.topic: reader.typestore.hash_rihs01(each.msgtype) for each in reader.connections}


def test_the_parameter_files_open():
    parameters = load_parameters(STORED / "params.yaml")
    assert (parameters["model"], parameters["sensor.mag.bound"]) == ("gyro", 0.0349066)
    assert Scenario(read_parameter_file(STORED / "scenario.yaml")).parameters["sensors"] == ("sun", "mag")


def test_the_estimate_and_the_truth_open():
    estimates, _ = read_estimates(STORED / "estimate.csv")
    last = estimates[-1]
    assert (len(estimates), last.time, last.status) == (7, 2.64, "tracking")
    assert (last.attitude[3], last.attitude_bound) == (0.18900000768723774, 0.06928102377473791)
    assert last.shape[0, 1] == last.shape[1, 0] == -0.00043439255477785833
    assert compare(estimates, read_truth(STORED / "truth.csv")).escaped.tolist() == [False] * 7


def test_the_log_and_the_bag_give_estimates_that_hold_the_truth(tmp_path):
    assert run("estimate", STORED / "log.csv", *PARAMS, "--out", tmp_path / "log.csv") == 0
    assert run("replay", STORED / "bag", *PARAMS, "--out", tmp_path / "bag.csv") == 0
    assert (tmp_path / "log.csv").read_text() == (tmp_path / "bag.csv").read_text()
    columns = header(STORED / "estimate.csv")
    assert header(tmp_path / "log.csv")[: len(columns)] == columns
    errors = compare(read_estimates(tmp_path / "log.csv")[0], read_truth(STORED / "truth.csv"))
    assert errors.escaped.tolist() == [False] * 7
    assert errors.attitude[-1] < np.radians(3.0)


def test_an_output_bag_has_the_topics_and_types_of_todays(tmp_path):
    assert run("replay", STORED / "bag", *PARAMS, "--out", tmp_path / "out.mcap") == 0
    stored = types(STORED / "estimate.mcap")
    assert len(stored) == 3
    assert stored.items() <= types(tmp_path / "out.mcap").items()


def test_an_estimate_of_the_first_format_has_no_sigma_but_can_be_reported(tmp_path):
    assert np.isnan(read_estimates(STORED / "estimate.csv")[0].attitude_sigma).all()
    assert run("report", STORED / "estimate.csv", "--out", tmp_path / "report.svg") == 0


def test_the_second_formats_estimate_and_calibration_open():
    estimates, origin, further = read_run(SECOND / "estimate.csv")
    written = list(csv.DictReader((SECOND / "estimate.csv").read_text().splitlines()))[-1]
    assert (len(estimates), origin) == (12, 1773478802)
    assert [estimates.attitude_sigma[-1], *estimates.axis[-1], estimates.tilt_bound[-1]] == [
        float(written[name]) for name in ("attitude_sigma", "axis_x", "axis_y", "axis_z", "tilt_bound")
    ]
    assert list(further) == list(written)[list(written).index("tilt_bound") + 1 :]
    assert not compare(estimates, read_truth(SECOND / "truth.csv", origin)).escaped.any()
    learned = load_parameters(SECOND / "params.yaml", SECOND / "calibration.yaml")
    assert learned["sensor.mag.bias"][0] == pytest.approx(further["sensor.mag.bias[0]"][-1], rel=1e-8)


def test_the_second_formats_logs_and_bag_give_estimates_that_hold_the_truth(tmp_path):
    params = ("--params", SECOND / "params.yaml")
    outs = [tmp_path / f"{name}.csv" for name in ("log", "wide", "bag")]
    assert run("estimate", SECOND / "log.csv", *params, "--out", outs[0]) == 0
    assert (
        run("estimate", SECOND / "wide.csv", *params, "--params", SECOND / "wide.yaml", "--out", outs[1]) == 0
    )
    assert run("replay", SECOND / "bag", *params, "--out", outs[2], "--out", tmp_path / "out.mcap") == 0
    assert outs[0].read_text() == outs[1].read_text() == outs[2].read_text()
    estimates, origin = read_estimates(outs[0])
    assert compare(estimates, read_truth(SECOND / "truth.csv", origin)).escaped.tolist() == [False] * 6
    assert types(SECOND / "estimate.mcap").items() <= types(tmp_path / "out.mcap").items()


def test_the_third_formats_estimate_calibration_and_bag_open(tmp_path):
    estimates, origin, further = read_run(THIRD / "estimate.csv")
    written = list(csv.DictReader((THIRD / "estimate.csv").read_text().splitlines()))
    assert estimates.estimate_status.tolist() == [row["estimate_status"] for row in written]
    assert len(set(estimates.estimate_status)) > 1
    assert list(further) == list(written[0])[list(written[0]).index("tilt_bound") + 1 : -1]
    learned = load_parameters(THIRD / "params.yaml", THIRD / "calibration.yaml")
    assert learned["clock.offset"] == pytest.approx(further["clock.offset"][-1], rel=1e-8)
    outs = ("--out", tmp_path / "out.csv", "--out", tmp_path / "out.mcap")
    assert run("estimate", THIRD / "log.csv", "--params", THIRD / "params.yaml", *outs) == 0
    assert not compare(
        read_estimates(tmp_path / "out.csv")[0], read_truth(THIRD / "truth.csv", origin)
    ).escaped.any()
    assert types(THIRD / "estimate.mcap").items() <= types(tmp_path / "out.mcap").items()
    assert read_estimates(SECOND / "estimate.csv")[0][0].estimate_status is None
