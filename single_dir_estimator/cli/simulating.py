"""The commands `simulate` and `campaign`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from .common import overrides_of, warn

if TYPE_CHECKING:
    from ..simulation.scenarios import Scenario


def simulate(options: argparse.Namespace) -> None:
    """Write a scenario's parameters, log and truth."""
    from ..io.run_files import check_directory, write_run
    from ..simulation import run as running
    from ..simulation.random_scenario import NAMES, random_scenario

    if options.scenario in NAMES:
        seed, inputs = options.seed or 0, []
        scenario = random_scenario(seed, options.scenario).updated(overrides_of(options))
        if scenario.potential is not None:
            raise InputError(f"random seed {seed} has a Python potential, which no file holds; try another")
    else:
        path, scenario = _scenario(options)
        seed, inputs = options.seed, [path]
    check_directory(options.out, options.bag, inputs)
    run = running.simulate(scenario, seed)
    written = write_run(options.out, run, with_bag=options.bag)
    print(f"{len(run.times)} rows over {scenario.duration:g} s\nwrote {', '.join(map(str, written))}")


def campaign(options: argparse.Namespace) -> int:
    """Run a scenario many times, and count how often the truth escapes."""
    from ..simulation.campaign import campaign as run_campaign
    from ..simulation.random_scenario import NAMES

    if options.scenario in NAMES:
        summary = run_campaign(
            options.scenario, options.runs, seed=options.seed, overrides=overrides_of(options)
        )
    else:
        summary = run_campaign(_scenario(options)[1], options.runs, seed=options.seed)
    print(summary)
    return 1 if summary.escapes else 0


def _scenario(options: argparse.Namespace) -> tuple[Path, Scenario]:
    from ..io.parameter_files import load
    from ..simulation import scenarios

    path = scenarios.path(options.scenario)
    scenario = load(
        scenarios.Scenario, [path], overrides_of(options), ["attitude_estimator", "attitude_simulator"]
    )
    warn(scenario.parameters.warnings)
    return path, scenario
