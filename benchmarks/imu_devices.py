"""Made-up IMUs and the ways they are carried, with the faults that real ones have."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

DURATION = 90.0  # s
_EARTH = np.array([0.0, 22.0, -42.0])  # µT
_STEP = 1e-3  # s, for derivatives

# From times to attitudes and positions
Motion = Callable[[np.ndarray], tuple[Rotation, np.ndarray]]


def _waves(random: np.random.Generator, pace: float) -> Callable[[np.ndarray], np.ndarray]:
    """Three smooth signals of about unit size, which change at about `pace` rad/s."""
    rates, phases = pace * random.uniform(0.3, 1.5, (4, 3)), random.uniform(0.0, 2.0 * np.pi, (4, 3))
    return lambda t: 0.5 * np.sin(t[:, None, None] * rates + phases).sum(axis=1)


def hand(random: np.random.Generator, pace: float = 1.0) -> Motion:
    turns, moves, start = _waves(random, pace), _waves(random, 2.5), Rotation.random(random_state=random)
    return lambda t: (start * Rotation.from_rotvec(turns(t)), 0.15 * moves(t))


def shaken(random: np.random.Generator) -> Motion:
    """A hand that gives a quick flick every 15 s."""
    calm, axis = hand(random), Rotation.random(random_state=random).apply([1.0, 0.0, 0.0])

    def motion(t: np.ndarray) -> tuple[Rotation, np.ndarray]:
        (attitudes, positions), since = calm(t), t % 15.0 - 10.0
        flick = 1.2 * np.exp(-((since / 0.7) ** 2)) * np.sin(7.0 * since)
        return attitudes * Rotation.from_rotvec(np.outer(flick, axis)), positions

    return motion


def _rounds(random: np.random.Generator, speed: float, sway: float) -> Motion:
    """Rounds of a room, facing ahead, with steps of this size."""
    first, wobble = random.uniform(0.0, 2.0 * np.pi), _waves(random, 2.0)
    held = Rotation.from_rotvec([0.0, -0.6 * sway, 0.0])

    def motion(t: np.ndarray) -> tuple[Rotation, np.ndarray]:
        angle, steps = first + speed * t / 3.0, np.sin(np.outer(t, [11.0, 5.5, 11.0]) + np.arange(3))
        path = np.column_stack([4.0 * np.cos(angle), 2.0 * np.sin(angle), 0.0 * t])
        ahead = Rotation.from_rotvec(np.outer(np.arctan2(np.cos(angle), -2.0 * np.sin(angle)), [0, 0, 1]))
        swaying = Rotation.from_rotvec(sway * (0.04 * steps + 0.08 * wobble(t)))
        return ahead * held * swaying, path + sway * ahead.apply(0.015 * steps)

    return motion


def walk(random: np.random.Generator) -> Motion:
    return _rounds(random, 1.0, 1.0)


def robot(random: np.random.Generator) -> Motion:
    return _rounds(random, 0.4, 0.05)


class Device(NamedTuple):
    carried: Callable[[np.random.Generator], Motion] = hand
    frequency: float = 100.0  # Hz
    rest: float = 5.0  # s at the start
    bias: float = 0.01  # rad/s
    gyro_range: float = np.inf  # rad/s
    iron: float = 1.0  # µT, at a metre from each of eight objects in the room
    clearance: float = 2.5  # m from the start to the nearest of them
    hard_iron: float = 0.5  # µT
    has_magnetometer: bool = True

    def record(self, seed: int) -> tuple[np.ndarray, np.ndarray, Rotation]:
        """The times, the samples by sensor, time and axis, and the true attitudes."""
        random = np.random.default_rng(seed)
        times, moving = np.arange(0.0, DURATION, 1.0 / self.frequency), self.carried(random)

        def motion(t: np.ndarray) -> tuple[Rotation, np.ndarray]:
            return moving(0.2 * np.logaddexp(0.0, (t - self.rest - 1.5) / 0.2) if self.rest else t)

        def offset(size: float) -> np.ndarray:
            return size * Rotation.random(random_state=random).apply([1.0, 0.0, 0.0])

        def noise(density: float) -> np.ndarray:
            return density * np.sqrt(self.frequency) * random.normal(size=(len(times), 3))

        # The gyro and the accelerometer are 3 ms late.
        (before, behind), (late, here), (after, ahead) = (motion(times + k * _STEP) for k in (-4, -3, -2))
        rates = (before.inv() * after).as_rotvec() / (2.0 * _STEP)
        forces = late.inv().apply((behind - 2.0 * here + ahead) / _STEP**2 + [0.0, 0.0, 9.81])
        drift = np.cumsum(noise(3e-5), axis=0) / self.frequency
        gyro = rates @ (np.eye(3) + 0.003 * random.normal(size=(3, 3))) + offset(self.bias) + drift
        fields = motion(times - 0.01)[0].inv().apply(_EARTH + self._stray_field(random, here))
        samples = [
            np.clip(gyro + noise(2e-4), -self.gyro_range, self.gyro_range),
            forces + offset(0.06) + noise(3e-3),
            fields @ (np.eye(3) + 0.005 * random.normal(size=(3, 3))) + offset(self.hard_iron) + noise(0.04),
        ]
        return times, np.array(samples[: 2 + self.has_magnetometer]), motion(times)[0]

    def _stray_field(self, random: np.random.Generator, positions: np.ndarray) -> np.ndarray:
        """That of dipoles below the room's floor."""
        places = random.uniform([-5.0, -3.0, -1.2], [5.0, 3.0, -0.8], (40, 3))
        field = np.zeros_like(positions)
        for place in places[np.linalg.norm(places - positions[0], axis=1) > self.clearance][:8]:
            moment, apart = self.iron * random.normal(size=3) / 2.5, positions - place
            distance = np.linalg.norm(apart, axis=1, keepdims=True)
            field += (3.0 * apart * (apart @ moment)[:, None] / distance**2 - moment) / distance**3
        return field


DEVICES = {
    "In a hand": Device(),
    "At 25 Hz": Device(frequency=25.0),
    "At 1,000 Hz": Device(frequency=1000.0),
    "Never at rest": Device(rest=0.0),
    "A phone on a walk": Device(walk, rest=0.0, bias=0.003),
    "A phone near some iron": Device(walk, rest=0.0, bias=0.003, iron=8.0, hard_iron=1.5),
    "A phone near much iron": Device(walk, rest=0.0, bias=0.003, iron=30.0, hard_iron=1.5),
    "A phone that starts near iron": Device(walk, rest=0.0, bias=0.003, iron=20.0, clearance=0.0),
    "A robot near iron": Device(robot, iron=15.0),
    "Hard iron of 15 µT": Device(hard_iron=15.0),
    "A gyro clipped at 250°/s": Device(shaken, gyro_range=4.36),
    "A bias of 6°/s": Device(bias=0.1),
    "A bias of 6°/s, never at rest": Device(bias=0.1, rest=0.0),
    "Six axes, in a hand": Device(has_magnetometer=False),
    "Six axes, never at rest": Device(rest=0.0, has_magnetometer=False),
    "Six axes, on a walk": Device(walk, rest=0.0, bias=0.003, has_magnetometer=False),
    "Six axes, on a robot": Device(robot, rest=0.0, bias=0.003, has_magnetometer=False),
}
