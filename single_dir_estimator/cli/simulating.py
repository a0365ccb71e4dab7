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
        path, scenario = _scenario(options.scenario, options)
        seed, inputs = options.seed, [path]
    check_directory(options.out, options.bag, inputs)
    run = running.simulate(scenario, seed)
    written = write_run(options.out, run, with_bag=options.bag)
    print(f"{len(run.times)} rows over {scenario.duration:g} s\nwrote {', '.join(map(str, written))}")
    if run.mistake:
        print(f"the mistake is of the kind {run.mistake}")


def campaign(options: argparse.Namespace) -> int:
    """Run a scenario many times, and count how often the truth escapes, or a mistake misleads."""
    from ..simulation.campaign import campaign as run_campaign
    from ..simulation.campaign import campaign_of_mistakes
    from ..simulation.honesty import SCENARIOS
    from ..simulation.random_scenario import NAMES

    if options.scenario in NAMES:
        summary = run_campaign(
            options.scenario, options.runs, seed=options.seed, overrides=overrides_of(options)
        )
    else:
        names = SCENARIOS if options.scenario == "mistakes" else [options.scenario]
        scenarios = [_scenario(name, options)[1] for name in names]
        if len(scenarios) > 1 or scenarios[0].settings["simulation.mistake"] != "none":
            print(campaign_of_mistakes(scenarios, options.runs, options.seed))
            return 0
        summary = run_campaign(scenarios[0], options.runs, seed=options.seed)
    print(summary)
    return 1 if summary.escapes else 0


def _scenario(name: str, options: argparse.Namespace) -> tuple[Path, Scenario]:
    from ..io.parameter_files import load
    from ..simulation import scenarios

    path = scenarios.path(name)
    scenario = load(
        scenarios.Scenario, [path], overrides_of(options), ["attitude_estimator", "attitude_simulator"]
    )
    warn(scenario.parameters.warnings)
    return path, scenario
