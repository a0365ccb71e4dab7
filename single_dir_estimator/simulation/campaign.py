"""Monte Carlo campaigns. A run depends on its seed alone, so any one can be repeated by itself."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from ..errors import InputError
from . import honesty
from .assessment import assess, follow, probe_times, promised
from .random_scenario import NAMES, random_scenario
from .run import Run, simulate
from .scenarios import Scenario
from .summary import Outcome, Summary

Result = TypeVar("Result")


def campaign(
    scenario: Scenario | str,
    runs: int,
    *,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
    workers: int | None = None,
) -> Summary:
    """Simulate and estimate with the seeds `seed`, `seed + 1` and so on.

    Args:
        scenario: or "random" or "random_narrow", for a new problem with every seed.
        overrides: values that replace the scenario's.
        progress: whether to show a bar, if standard error is a terminal.
        workers: processes; by default one for each core. They import the calling script anew, so it
            needs the usual guard on `__name__`.
    """
    if isinstance(scenario, str) and scenario not in NAMES:
        raise InputError(f"the scenario is {scenario!r}: give a Scenario, or one of {', '.join(NAMES)}")
    if runs < 1:
        raise InputError(f"runs is {runs}: ask for one or more")
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}: ask for one or more")
    if seed < 0:
        raise InputError(f"the seed is {seed}: give a whole number, zero or more")
    overrides = dict(overrides or {})
    # This finds a faulty scenario, and fills the cache of compiled code that the workers load.
    simulate(_drawn(scenario, overrides, seed), seed).estimator().warm_up()

    outcomes = _spread(partial(_trial, scenario, overrides), range(seed, seed + runs), workers or _cores())
    shown = tqdm(outcomes, total=runs, unit="run", leave=False, disable=None if progress else True)
    return Summary(list(shown))


def campaign_of_mistakes(scenarios: Sequence[Scenario], runs: int, seed: int = 0) -> honesty.Verdicts:
    """Take these scenarios in turn. Where they name no mistake, two runs in three get a random one."""
    simulate(scenarios[0], seed).estimator().warm_up()
    verdicts = _spread(partial(_with_mistake, scenarios), range(seed, seed + runs), _cores())
    return honesty.Verdicts(list(tqdm(verdicts, total=runs, unit="run", leave=False, disable=None)))


def _with_mistake(scenarios: Sequence[Scenario], seed: int) -> honesty.Verdict:
    scenario = scenarios[seed % len(scenarios)]
    if scenario.settings["simulation.mistake"] == "none" and seed % honesty.CORRECT_EVERY:
        scenario = scenario.updated({"simulation.mistake": "random"})
    return honesty.judged(simulate(scenario, seed), seed)


def _drawn(scenario: Scenario | str, overrides: Mapping[str, Any], seed: int) -> Scenario:
    drawn = scenario if isinstance(scenario, Scenario) else random_scenario(seed, scenario)
    return drawn.updated(overrides) if overrides else drawn


def _kind(run: Run) -> str:
    parameters = run.parameters
    if run.dazzled.any():
        return "a burst of outliers"
    if parameters["orbit.tle"]:
        return f"{parameters['model']} model, on a TLE's orbit"
    first, *others = parameters["sensors"]
    lone = not others and parameters[f"sensor.{first}.reference"] is not None
    return f"{parameters['model']} model, {'one fixed direction' if lone else 'several directions'}"


def _trial(scenario: Scenario | str, overrides: Mapping[str, Any], seed: int) -> Outcome:
    drawn = _drawn(scenario, overrides, seed)
    run = simulate(drawn, seed)
    probes = probe_times(np.random.default_rng(seed), run)
    try:
        found = assess(run.truth, *follow(run, probes))
    except Exception as fault:  # It is reported with its seed, and the other runs are not lost.
        return Outcome(seed, _kind(run), failure=repr(fault))
    checked, settled = promised(run, probes, found), found.time >= 0.5 * found.time.max()
    shares = (drawn.sensor_settings(name)["outlier_share"] for name in run.parameters["sensors"])
    has_outliers = run.dazzled.any() or any(shares)
    return Outcome(
        seed,
        _kind(run),
        checked=int(checked.sum()),
        bounded=int(np.sum(checked & (found.bound < np.pi))),
        escaped=int(np.sum(checked & found.escaped)),
        tracking=bool(found.status[-1] in ("tracking", "rejected")),
        error=float(found.error[-1]),
        bound=float(found.bound[-1]),
        rate_error=float(found.rate_error[-1]),
        rate_bound=float(found.rate_bound[-1]),
        tilt_bound=float(min(found.tilt_bound[-1], np.pi)),
        sigma=float(found.sigma[-1]),
        rms_error=float(np.sqrt(np.mean(found.error[settled] ** 2))),
        false_losses=0 if has_outliers else int(np.sum(checked & (found.status == "lost"))),
        with_sigma=int(np.sum(~np.isnan(found.sigma))),
        beyond_sigma=int(np.sum(~np.isnan(found.sigma) & ~(found.error <= 3.0 * found.sigma))),
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _spread(trial: Callable[[int], Result], seeds: range, workers: int) -> Iterator[Result]:
    """Yield the outcomes in order of seed. Ctrl-C is left to this process, which stops the others."""
    workers = min(workers, len(seeds))
    if workers == 1:
        yield from map(trial, seeds)
        return
    context = multiprocessing.get_context("spawn")  # Forking a process that has threads can hang.
    pool = ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield from pool.map(trial, seeds)
    finally:
        pool.shutdown(cancel_futures=True)
