from dataclasses import replace

import numpy as np
import pytest
from io_samples import run
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimates, InputError, Parameters
from single_dir_estimator.io.reports.comparison import Truth, compare, gaps
from single_dir_estimator.io.reports.report import draw, summarize
from single_dir_estimator.io.tables.estimate_files import estimate_writer, read_truth, write_truth
from single_dir_estimator.io.tables.further_columns import FurtherColumns

RATE = np.array([0.0, 0.0, 0.01])


def truth(times, turn=(0.0, 0.0, 0.0), rate_offset=0.0):
    attitudes = Rotation.from_rotvec(np.outer(times, RATE)) * Rotation.from_rotvec(turn)
    return Truth(times, attitudes.as_quat(), np.tile(RATE + rate_offset, (len(times), 1)))


def estimates(times):
    """On the nominal motion, with a set that is thin about the body's y axis."""
    _, attitudes, rates = truth(times)
    count = len(times)
    shapes = np.tile(np.diag([1e-2, 1e-6, 1e-2, 1e-6, 1e-6, 1e-6]), (count, 1, 1))
    bounds = np.full(count, 0.1), np.full(count, 1e-3)
    return Estimates(
        times, np.full(count, "tracking", "U9"), attitudes, rates, *bounds, attitudes, rates, shapes
    )


TIMES = np.r_[0.0:50.0, 150.0:200.0]


@pytest.mark.parametrize(
    ("turn", "rate_offset", "escaped"),
    [
        ((0.05, 0, 0), 0.0, False),
        ((0.11, 0, 0), 0.0, True),
        ((0, 0.002, 0), 0.0, True),
        ((0, 0, 0), 1e-3, True),
    ],
)
def test_errors_and_escapes(turn, rate_offset, escaped):
    errors = compare(estimates(TIMES), truth(TIMES[::2], turn, rate_offset))
    np.testing.assert_array_equal(errors.times, TIMES[::2])
    np.testing.assert_allclose(errors.attitude, np.linalg.norm(turn), atol=1e-12)
    np.testing.assert_allclose(errors.rate, rate_offset * 3**0.5, atol=1e-12)
    assert errors.escaped.tolist() == [escaped] * 50
    assert not errors.interpolated


def test_a_bound_that_is_too_small_is_an_escape_even_inside_the_ellipsoid():
    boastful = replace(estimates(TIMES), attitude_bound=np.full(100, 0.01))
    assert compare(boastful, truth(TIMES, (0.05, 0, 0))).escaped.all()


def test_truth_at_other_times_is_interpolated_but_not_across_its_gaps():
    errors = compare(estimates(np.arange(200.0)), truth(TIMES + 0.3)._replace(rates=None))
    np.testing.assert_array_equal(errors.times, np.r_[1:50, 151:200])
    assert errors.attitude.max() < 1e-12
    assert errors.rate is None
    assert "interpolated truth is inside" in summarize(estimates(TIMES), errors)


def test_gaps_are_long_silences_and_not_irregular_stamps():
    assert gaps(TIMES).tolist() == [49]
    assert gaps(np.sort(np.r_[0.0:100.0, 0.001:100.0, 0.002:100.0])).tolist() == []


def test_the_picture_and_the_summary_show_the_events(tmp_path):
    run = estimates(TIMES)
    run.status[:4], run.status[20:22], run.status[22] = "acquiring", "rejected", "lost"
    errors = compare(run, truth(TIMES, (0.2, 0, 0)))
    draw(tmp_path / "with.svg", run, errors)
    draw(tmp_path / "without.svg", estimates(TIMES[:50]))
    marks = ("error", "acquiring", "lost", "gap", "rejected", "truth outside")
    assert all(f"<!-- {mark} -->" in (tmp_path / "with.svg").read_text() for mark in marks)
    assert not any(f"<!-- {mark} -->" in (tmp_path / "without.svg").read_text() for mark in marks)
    summary = summarize(run, errors)
    for part in (
        "4 acquiring, 93 tracking, 2 rejected, 1 lost",
        "longest 101 s",
        "yaw 114.02",
        "at 100 of 100",
    ):
        assert part in summary


def test_without_a_truth_the_report_shows_what_the_file_has_of_the_run(tmp_path, capsys):
    spinning = replace(
        estimates(TIMES), rate=np.tile([0.0, 0.0, 2.0], (100, 1)), attitude_sigma=np.full(100, 0.01)
    )
    further = {
        "sunlit": 1.0 * (np.abs(TIMES - 20.0) > 10.0),
        "residual_mag": np.where(TIMES % 2, np.radians(0.5), np.nan),
        "residual_sun": np.full(100, np.nan),
        "length_residual_mag": np.full(100, 1e-7),
        **{f"sensor.mag.bias[{axis}]": 1e-6 * np.minimum(TIMES, axis + 1) for axis in range(3)},
        "sensor.mag.bias_bound": np.full(100, 2.5e-7),
    }
    with estimate_writer(tmp_path / "out.csv") as write:
        write(spinning, 1_800_000_000, further)
    assert run("report", tmp_path / "out.csv", "--out", tmp_path / "plot.svg") == 0
    picture = (tmp_path / "plot.svg").read_text()
    marks = (
        "sigma",
        "eclipse",
        "mag: residual",
        "mag: length less",
        "declination",
        "z 3",
        "bound 0.25",
        "08:00:00",
    )
    assert [mark for mark in marks if f"<!-- {mark} -->" not in picture] == []
    assert "sun: residual" not in picture
    summary = " ".join(capsys.readouterr().out.split())
    parts = (
        "in eclipse: 21 s",
        "sigma, deg 0.573",
        "mag residual, deg 0.5",
        "µT: x 1, y 2, z 3, within 0.25",
    )
    assert [part for part in parts if part not in summary] == []


def test_the_summary_tells_how_often_the_error_passes_three_sigma():
    claimed = replace(estimates(TIMES), attitude_sigma=np.where(TIMES < 25.0, 0.01, 0.02))
    assert "above 3 sigma at 25.0%" in summarize(claimed, compare(claimed, truth(TIMES, (0.05, 0, 0))))


def test_one_row_can_be_drawn_but_not_to_a_csv(tmp_path):
    draw(tmp_path / "one.pdf", estimates(TIMES[:1]))
    assert (tmp_path / "one.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match="picture"):
        draw(tmp_path / "one.csv", estimates(TIMES[:1]))


def test_truth_on_another_clock_is_refused(tmp_path, capsys):
    with estimate_writer(tmp_path / "out.csv") as write:
        write(estimates(TIMES), 1_800_000_000)
    write_truth(tmp_path / "truth.csv", truth(TIMES))
    assert (
        run("report", tmp_path / "out.csv", "--truth", tmp_path / "truth.csv", "--out", tmp_path / "p.png")
        == 2
    )
    assert "one clock" in capsys.readouterr().err


def test_truth_may_have_dropouts_and_no_rates(tmp_path):
    (tmp_path / "truth.csv").write_text("time,qw,qx,qy,qz\n1800000002.5,1,0,0,0\n1800000001,,,,\n")
    times, attitudes, rates = read_truth(tmp_path / "truth.csv", 1_800_000_000)
    assert (times.tolist(), attitudes.tolist(), rates) == ([2.5], [[0, 0, 0, 1]], None)


def test_an_inertia_that_is_given_up_keeps_its_nine_columns():
    values = {
        "body.inertia": [2, 3, 4],
        "sensors": ["sun"],
        "sensor.sun": {"bound": 0.1, "reference": [1, 0, 0]},
    }
    further = FurtherColumns(Parameters(values), None)
    further._constants(2, {"body.inertia": np.diag([2.1, 3.0, 4.0]).ravel()})
    columns = further._constants(2, {"body.inertia": (2.0, 3.0, 4.0)})
    assert [columns[f"body.inertia[{at}]"].tolist() for at in (0, 1, 8)] == [[2.1, 2.0], [0, 0], [4, 4]]


@pytest.mark.parametrize(
    "times", [np.r_[0.0:50.0, 2592000.0:2592050.0], np.r_[0.0, 49.0, 2592000.0, 2592049.0]]
)
def test_a_gap_is_no_eclipse(times):
    assert "in eclipse: 98 s" in summarize(estimates(times), None, {"sunlit": 0.0 * times})
