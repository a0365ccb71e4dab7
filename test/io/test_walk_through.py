"""The manual's walk-through, run as it is written."""

import re
import shlex
from pathlib import Path

import ccsds_ndm
import numpy as np
from io_samples import run

from single_dir_estimator import load_parameters
from single_dir_estimator.io.reports.comparison import compare
from single_dir_estimator.io.tables.estimate_files import read_run, read_truth

PAGE = (Path(__file__).parents[2] / "docs" / "walk-through.md").read_text(encoding="utf-8")


def follow(page):
    """Run each block of commands, and save each other block under the last file name before it."""
    for block in re.finditer(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if block[1] == "sh":
            program, *arguments = shlex.split(block[2].replace("\\\n", " "))
            assert (program, run(*arguments)) == ("single-dir-estimator", 0)
        else:
            Path(re.findall(r"`(\w+\.\w+)`", page[: block.start()])[-1]).write_text(
                block[2], encoding="utf-8"
            )


def test_the_walk_through_gives_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    follow(PAGE)
    printed = capsys.readouterr()
    assert "Still to give: body.inertia." in printed.out
    assert "the truth is inside the set at all" in printed.out
    assert printed.err == ""

    estimates, origin, further = read_run(Path("estimate.csv"))
    errors = compare(estimates, read_truth(Path("pass/truth.csv"), origin))
    assert np.degrees(np.sqrt(np.mean(errors.attitude**2))) < 1.0
    assert errors.attitude.max() < 3.0 * np.median(estimates.attitude_sigma) < np.radians(5.0)
    first_minute = further["residual_mag"][estimates.time < 60.0]
    assert np.degrees(np.nanmedian(first_minute)) < 1.0  # The bias alone would make it several degrees.
    assert abs(estimates.time[further["sunlit"].argmin()] - 1459.0) < 10.0

    _, _, segment = ccsds_ndm.Aem.from_file("attitude.aem").segments
    np.testing.assert_allclose(segment.data.attitude_states[-1].values, estimates.attitude[-1], atol=1e-11)
    before, after = (
        load_parameters("params.yaml", "satellite.yaml", *more) for more in ([], ["learned.yaml"])
    )
    assert after["sensor.mag.bias_bound"] < before["sensor.mag.bias_bound"]
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in ("report.png", "check.png"))
