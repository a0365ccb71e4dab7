"""Fill the cache of compiled code, each part on one core, so that no two test workers compile the same."""

import multiprocessing
import os

from shipped import scenario

from single_dir_estimator import Estimator, load_parameters
from single_dir_estimator.io.shipped import shipped
from single_dir_estimator.simulation.run import simulate


def spacecraft():
    Estimator(scenario("cubesat_real").parameters).warm_up()
    run = simulate(scenario("paper"))
    run.estimator().smooth(*run.rows())


def imu():
    Estimator(load_parameters(shipped("config/imu.yaml"))).warm_up()


def paper():
    Estimator(scenario("paper", {"method": "paper"}).parameters).warm_up()


def simulator():
    simulate(scenario("cubesat_real", {"simulation.duration": 10.0}))


if __name__ == "__main__":
    parts = (spacecraft, imu, paper, simulator)  # the slowest first
    with multiprocessing.get_context("spawn").Pool(min(len(parts), os.cpu_count() or 1)) as pool:
        for result in [pool.apply_async(part) for part in parts]:
            result.get()
