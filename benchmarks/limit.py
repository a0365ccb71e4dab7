"""What the data allow: half the longest chord of the feasible set of attitudes, by cone programs.

Two motions that both keep every declared bound cannot be told apart, so no bound that always holds is less
than half the angle between them. They are sought to first order about the truth, with the constants as
unknowns. Every sample since the start constrains them, so a run with outliers has no limit. What is
simplified only narrows the choice of motions, and so lowers the result: the disturbances are held over
blocks, and a bias drifts at a steady rate.

Each sample's noise is allowed what the guaranteed filter allows it at the declared risk. A filter that also
bounds sums of noise assumes more than this, and may go below the limit.
"""

import cvxpy as cp
import numpy as np
from cases import reads_field
from linearised import Linearised
from loads import SYMMETRIC
from scipy import sparse
from scipy.spatial.transform import Rotation

from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.model import risk
from single_dir_estimator.model.events import GYRO
from single_dir_estimator.parameters.checks import as_matrix

BLOCK_TURN, BLOCK_TIME = 0.5, 30.0  # rad and s, over which the disturbances are held
MOST_CHORDS = 3
ALIGNED = 0.99  # The search ends with a chord that has this cosine with the axis along which it was sought.
TOLERANCES = {"tol_gap_rel": 1e-3, "tol_gap_abs": 1e-6, "tol_feas": 1e-6}


def hats(vectors):
    return np.cross(np.eye(3), vectors[:, None])


def noise_reach(parameters, times, reach):
    """Return how many σ each sample of one source is allowed, by one of `risk`'s formulas."""
    budget = np.array([risk.new_budget(parameters)], risk.BUDGET)[0]
    return np.array([reach(risk.spend(budget, time)) for time in times])


class Program:
    """The feasible motions up to one of a Linearised run's times."""

    def __init__(self, case, motion, count, block_share=1.0):
        self.case, self.motion, self.constraints = case, motion, []
        offsets, joints = motion.condensed(count, block_share * BLOCK_TURN, block_share * BLOCK_TIME)
        blocks, own = joints.shape[0] // 6 + 1, 7 + 3 * len(motion.disturbances)

        # The unknowns are scaled to be near 1, by the best sensor's error and the motion's pace.
        events = case.events[case.events["time"] <= motion.times[count]]
        directions = events[events["source"] >= 0]
        noises = np.array([case.sensor(index)["noise"] for index in range(len(case.parameters["sensors"]))])
        self.angle = np.min(directions["bound"] + 5.0 * noises[directions["source"]])
        pace = np.linalg.norm(motion.rates, axis=1).max() / 10.0 + 1.0 / np.ptp(motion.times[: count + 1])
        scales = np.r_[self.angle * np.repeat([1.0, pace], 3), np.ones(own - 6)]
        unknowns = cp.Variable((blocks, own))
        constants = {name: getattr(self, f"{name}_offset")() for name in motion.constants}
        self.unknowns = cp.hstack([cp.vec(unknowns, order="C"), *constants.values()])
        scaling = sparse.diags(np.r_[np.tile(scales, blocks), np.ones(offsets.shape[1] - blocks * own)])
        self.offsets = offsets @ scaling

        shares = unknowns[:, 6]
        self.constraints += [shares <= 1, shares >= 0]
        self.constraints += [cp.SOC(shares, unknowns[:, at : at + 3], axis=1) for at in range(7, own, 3)]
        if blocks > 1:
            joints = sparse.diags(np.tile(1.0 / scales[:6], blocks - 1)) @ joints @ scaling
            self.constraints.append(joints @ self.unknowns == 0)
        self.add_start(constants.get("inertia"))
        for source in np.unique(events["source"][events["source"] >= GYRO]).tolist():
            samples = events[events["source"] == source]
            if source == GYRO:
                self.add_gyro(samples)
            else:
                given = case.sensor(source)
                (self.add_fields if reads_field(given) else self.add_directions)(samples, given)
        self.attitude = self.offsets[-6:-3] @ self.unknowns
        self.constraints.append(cp.norm(self.attitude) <= np.pi)

    def in_ball(self, radius):
        """Return an unknown vector no longer than this."""
        if not radius:
            return cp.Constant(np.zeros(3))
        unit = cp.Variable(3)
        self.constraints.append(cp.norm(unit) <= 1)
        return radius * unit

    def in_spectral_ball(self, radius):
        """Return an unknown symmetric matrix with no eigenvalue larger than this."""
        if not radius:
            return cp.Constant(np.zeros((3, 3)))
        unit = cp.Variable((3, 3), symmetric=True)
        self.constraints += [unit << np.eye(3), unit >> -np.eye(3)]
        return radius * unit

    def inertia_offset(self):
        parameters = self.case.parameters
        given, root = parameters.inertia, np.linalg.cholesky(parameters.inertia)
        error = root @ self.in_spectral_ball(parameters["body.inertia_scale_bound"]) @ root.T
        error += self.in_spectral_ball(parameters["body.inertia_tolerance"] * np.linalg.norm(given, 2))
        return (given + error - self.motion.inertia)[np.triu_indices(3)]

    def dipole_offset(self):
        parameters = self.case.parameters
        return self.in_ball(parameters["body.dipole_bound"]) + (
            parameters["body.dipole"] - self.motion.moment
        )

    def bias(self, bound, drift_bound, times):
        """Return an unknown bias at these times, all in one vector."""
        ages = (times - self.case.start)[:, None]
        steady, drift = (sparse.kron(factors, np.eye(3), "csr") for factors in (np.ones_like(ages), ages))
        return steady @ self.in_ball(bound) + drift @ self.in_ball(drift_bound)

    def moved(self, places, first, sensitivities):
        """Return, in one vector, each matrix times the three offsets from `first` on at its time's place."""
        rows = (6 * places[:, None] + first + np.arange(3)).ravel()
        return (_diagonal(sensitivities) @ self.offsets[rows]) @ self.unknowns

    def keep_within_one(self, errors, count):
        rows = cp.reshape(errors, (count, errors.size // count), order="C")
        self.constraints.append(cp.SOC(np.ones(count), rows, axis=1))

    def add_start(self, inertia_offset):
        parameters, motion = self.case.parameters, self.motion
        offset = self.offsets[:6] @ self.unknowns
        rate = motion.rates[0] - parameters["initial.rate"] + offset[3:]
        if inertia_offset is not None:
            rate -= np.linalg.solve(motion.inertia, (SYMMETRIC @ motion.rates[0]).T) @ inertia_offset
        guess = Rotation.from_quat(parameters["initial.attitude_xyzw"])
        off = guess.inv() * Rotation.from_matrix(motion.attitudes[0])
        slope = ((off * Rotation.from_rotvec(1e-7 * np.eye(3))).as_rotvec() - off.as_rotvec()).T / 1e-7
        turn = off.as_rotvec() + slope @ offset[:3]
        if parameters["initial.shape"]:
            root = np.linalg.cholesky(as_matrix(parameters["initial.shape"]))
            self.keep_within_one(np.linalg.inv(root) @ cp.hstack([turn, rate]), 1)
            return
        self.keep_within_one(rate / parameters["initial.rate_bound"], 1)
        if parameters["initial.attitude_bound"] < np.pi:
            self.keep_within_one(turn / parameters["initial.attitude_bound"], 1)

    def seen(self, samples, given):
        """Return the samples' places in time, their unit references in the true body, and IGRF's error."""
        places = np.searchsorted(self.motion.times, samples["time"])
        references = np.einsum("ni,nij->nj", samples["reference"], self.motion.attitudes[places])
        if given["reference_model"] != "igrf":
            return places, references, np.zeros(len(samples))
        orbit = orbit_of(self.case.parameters, self.case.time_origin)
        return places, references, orbit.field_error(samples["time"])

    def add_directions(self, samples, given):
        """The reference's part across each sample is at most the sine of the whole error."""
        places, seen, misplaced = self.seen(samples, given)
        noise = given["noise"] * noise_reach(self.case.parameters, samples["time"], risk.reach_in_plane)
        angles = np.minimum(samples["bound"] + noise + misplaced / samples["strength"], np.pi / 2.0)
        across = np.linalg.svd(samples["vector"][:, None])[2][:, 1:] / np.sin(angles)[:, None, None]
        errors = self.moved(places, 0, across @ hats(seen)) + _diagonal(across) @ seen.ravel()
        self.keep_within_one(errors, len(samples))

    def add_fields(self, samples, given):
        """A sample is (I + D) z + bias + error, where z is the field after a turn within `bound`.

        That turn and the error reach a sum of a disc and a ball, for which an ellipsoid inside it stands.
        """
        parameters, times, count = self.case.parameters, samples["time"], len(samples)
        places, seen, misplaced = self.seen(samples, given)
        mount, strengths = Rotation.from_quat(given["mount_xyzw"]).as_matrix(), samples["strength"][:, None]
        given_gain = np.eye(3) + np.reshape(given["scale"], (3, 3))
        name = parameters["sensors"][samples["source"][0]]
        gain = np.eye(3) + self.case.run.constants[f"sensor.{name}.scale"]
        measured, fields = (
            samples["length"][:, None] * samples["vector"] @ mount @ given_gain,
            strengths * seen @ mount,
        )

        angles = samples["bound"] + given["noise"] * noise_reach(parameters, times, risk.reach_in_plane)
        radii = given["field_bound"] + given["field_noise"] * noise_reach(
            parameters, times, risk.reach_in_space
        )
        discs = -hats(fields) @ hats(fields) * (np.sin(angles) / samples["strength"])[:, None, None]
        whiten = np.linalg.inv(
            radii[:, None, None] * np.eye(3) + gain @ (discs + misplaced[:, None, None] * np.eye(3))
        )

        scale_error = self.in_spectral_ball(given["scale_bound"])[np.triu_indices(3)]
        scaled = np.einsum("kij,nj->nik", SYMMETRIC, fields).reshape(-1, 6) @ scale_error
        misses = scaled + self.bias(given["bias_bound"], given["bias_drift_bound"], times)
        misses += (fields @ given_gain - measured).ravel()
        turned = self.moved(places, 0, whiten @ gain @ mount.T @ hats(strengths * seen))
        self.keep_within_one(turned + _diagonal(whiten) @ misses, count)

    def add_gyro(self, samples):
        parameters, times = self.case.parameters, samples["time"]
        places = np.searchsorted(self.motion.times, times)
        rates = self.motion.rates[places]
        radii = parameters["gyro.bound"] + parameters["gyro.scale_bound"] * np.linalg.norm(rates, axis=1)
        radii += parameters["gyro.noise"] * noise_reach(parameters, times, risk.reach_in_space)
        whiten = np.eye(3) / radii[:, None, None]
        bias = self.bias(parameters["gyro.bias_bound"], parameters["gyro.bias_drift_bound"], times)
        misses = bias + (rates - samples["vector"]).ravel()
        self.keep_within_one(self.moved(places, 3, whiten) + _diagonal(whiten) @ misses, len(samples))


def _diagonal(matrices):
    """Return the sparse matrix with these blocks on its diagonal."""
    return sparse.bsr_matrix((matrices, np.arange(len(matrices)), np.arange(len(matrices) + 1))).tocsr()


class Limit:
    """The limit of one simulated case. `block_share` scales the blocks: shorter ones leave more freedom."""

    def __init__(self, case, block_share=1.0):
        self.case, self.motion, self.block_share = case, Linearised(case), block_share

    def half_width(self, time, axis=(1.0, 2.0, 2.0)):
        """Return half the longest chord found just after the directions of this time, in radians.

        The search joins the set's extremes along a body axis, and then those along that chord.
        """
        count = int(np.searchsorted(self.motion.times, time))
        program, aim = Program(self.case, self.motion, count, self.block_share), cp.Parameter(3)
        problem = cp.Problem(cp.Maximize(aim @ program.attitude), program.constraints)

        def extreme(along):
            aim.value = along / program.angle
            problem.solve(solver=cp.CLARABEL, **TOLERANCES)
            if problem.status != cp.OPTIMAL:
                raise cp.SolverError(f"the cone program at {time:g} s is {problem.status}")
            return program.attitude.value

        chord = np.array(axis, float)
        for _ in range(MOST_CHORDS):
            along = chord / np.linalg.norm(chord)
            chord = extreme(along) - extreme(-along)
            if chord @ along >= ALIGNED * np.linalg.norm(chord):
                break
        return np.linalg.norm(chord) / 2.0
