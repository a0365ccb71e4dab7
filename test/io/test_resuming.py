"""`--save-state` and `--resume`, and the state that a release wrote."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from io_samples import run

from single_dir_estimator import Estimator, load_parameters, resume
from single_dir_estimator.io.reports.comparison import compare
from single_dir_estimator.io.tables.estimate_files import read_estimates, read_truth

STORED = Path(__file__).parent / "stored" / "state-1"
LATER = ("estimate", STORED / "later.csv", "--params", STORED / "params.yaml")


def test_a_stored_state_gives_its_calibration_and_its_attitude(tmp_path):
    estimator = Estimator(parameters := load_parameters(STORED / "params.yaml"))
    resume(estimator, STORED / "state.npz")
    assert estimator.calibration["sensor.mag.bias_bound"] < 0.4 * parameters["sensor.mag.bias_bound"]

    assert run(*LATER, "--resume", STORED / "state.npz", "--out", tmp_path / "out.csv") == 0
    estimates, origin = read_estimates(tmp_path / "out.csv")
    errors = compare(estimates, read_truth(STORED / "truth.csv", origin))
    assert not errors.escaped.any()
    assert np.degrees(errors.attitude).max() < 1.0
    assert set(estimates.estimate_status) == {"good"}


def test_a_state_may_replace_its_own_but_a_log_is_not_taken_twice(tmp_path, capsys):
    state = shutil.copy(STORED / "state.npz", tmp_path / "state")
    both = "--resume", state, "--save-state", state, "--out", tmp_path / "out.csv"
    assert run(*LATER, *both) == 0
    saved = state.read_bytes()
    assert saved != (STORED / "state.npz").read_bytes()
    assert run(*LATER, *both) == 2
    assert "state: was saved" in capsys.readouterr().err
    assert state.read_bytes() == saved


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--smooth"], "leave out --resume"),
        (["--set", "sensor.sun.bound=0.1"], "other parameters (sensor.sun.bound)"),
        (["--out", "state"], "would write over"),
    ],
)
def test_what_cannot_be_resumed_is_refused(tmp_path, monkeypatch, capsys, more, words):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "state.npz", "state")
    assert run(*LATER, "--resume", "state", "--save-state", "next", "--out", "out.csv", *more) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["state"]
