"""Directions as caps, and the tilt and the twist that several caps leave open.

A cap says that the attitude takes its vector to within its radius of its reference. Vectors are kept in the
carried frame, which turns with the estimated rate, so that time only adds to a cap's radius.
"""

import math
from typing import NamedTuple

from ....compiling.arrays import Record, Records, record
from ....compiling.jit import formula
from ....geometry.rotations import NO_TURN, Quaternion, aligning, compose, exp, rotate
from ....geometry.vectors import Vector, across, angle_between, cross, dot, scale, vector

KEPT = 5  # caps of recent directions. Two places follow them:
FROM_WINDOW, CANDIDATE = KEPT, KEPT + 1
ROUNDING = 1e-7  # rad, added to each direction's bound

CAP = record(
    source=int,
    is_trusted=bool,  # Otherwise it only tests others, since it may be an outlier
    is_foretold=bool,  # by an earlier cap, sharply enough that it is no gross outlier
    time=float,
    bound=float,  # the radius at that time
    radius=float,  # at the carried frame's time; π or more for an empty place
    vector=3,
    reference=3,
)


class Outline(NamedTuple):
    """The attitudes Rot(reference, ψ) · attitude · exp(χ), with |ψ| ≤ twist, ‖χ‖ ≤ tilt and χ ⊥ vector."""

    narrowest: int  # the cap with that vector and reference
    attitude: Quaternion  # from the carried frame to the world
    tilt: float
    twist: float  # negative if the caps contradict each other


@formula
def radius_at(cap: Record, time: float, lag: float) -> float:
    """A cap's radius at a time up to which the carried frame may be off by `lag`."""
    return cap.bound if cap.time == time else cap.radius + lag


@formula
def widen(caps: Records, angle: float) -> None:
    for i in range(KEPT):
        caps[i].radius += angle
        caps[i].time = -math.inf


@formula
def drop(cap: Record) -> None:
    cap.radius = cap.bound = math.pi


@formula
def twist_allowed(axis: Vector, seen: Vector, reference: Vector, tilt: float, radius: float) -> float:
    """How far a second cap lets the twist be from the one that lines it up; negative if none will do.

    `seen` and `reference` are α and β from the axis. By the haversine law, hav(tilt + radius) ≥ hav(α − β) +
    sin α sin β hav(twist). Also twist ≤ asin(sin radius / sin β) + tilt · max |cot(α ± tilt)|.
    """
    alpha, beta, both = angle_between(axis, seen), angle_between(axis, reference), tilt + radius
    if both >= math.pi:
        return math.pi
    if abs(alpha - beta) > both:
        return -1.0
    room = math.sin(0.5 * (both + alpha - beta)) * math.sin(0.5 * (both - alpha + beta))
    sines = math.sin(alpha) * math.sin(beta)
    twist = 2.0 * math.asin(math.sqrt(room / sines)) if room < sines else math.pi
    clearance = min(alpha, math.pi - alpha) - tilt
    if clearance > 0.0 and radius < min(beta, math.pi - beta):
        twist = min(twist, math.asin(math.sin(radius) / math.sin(beta)) + tilt / math.tan(clearance))
    return twist


@formula
def outline(caps: Records, time: float, lag: float, trusted_only: bool) -> Outline:
    """The narrowest cap's tilt, and the twist about it that all the others allow."""
    narrowest, tilt = -1, math.pi
    for i in range(len(caps)):
        if caps[i].is_trusted >= trusted_only and radius_at(caps[i], time, lag) < tilt:
            narrowest, tilt = i, radius_at(caps[i], time, lag)
    if narrowest < 0:
        return Outline(narrowest, NO_TURN, math.pi, math.pi)
    axis = vector(caps[narrowest].reference)
    aligned, middle, twist = aligning(vector(caps[narrowest].vector), axis), 0.0, math.pi
    for i in range(len(caps)):
        radius = radius_at(caps[i], time, lag)
        if i == narrowest or caps[i].is_trusted < trusted_only or radius >= math.pi:
            continue
        seen, reference = rotate(aligned, vector(caps[i].vector)), vector(caps[i].reference)
        allowed = twist_allowed(axis, seen, reference, tilt, radius)
        if allowed >= math.pi:
            continue
        seen, reference = across(seen, axis), across(reference, axis)
        lined_up = math.atan2(dot(axis, cross(seen, reference)), dot(seen, reference))
        if twist + allowed < math.pi:  # The two arcs overlap in one piece at the most.
            offset = (lined_up - middle + math.pi) % (2.0 * math.pi) - math.pi
            low, high = max(-twist, offset - allowed), min(twist, offset + allowed)
            middle, twist = middle + 0.5 * (low + high), 0.5 * (high - low)
        elif allowed < twist:
            middle, twist = lined_up, allowed
        if twist < 0.0:
            break
    return Outline(narrowest, compose(exp(scale(middle, axis)), aligned), tilt, twist)


@formula
def keep_candidate(caps: Records) -> None:
    """Move the candidate over an older cap of its sensor that adds little to it, or else over the widest."""
    new, place, least_use = caps[CANDIDATE], 0, math.inf
    for i in range(KEPT):
        use = -caps[i].radius
        if caps[i].source == new.source and caps[i].is_trusted <= new.is_trusted:
            apart = angle_between(vector(caps[i].reference), vector(new.reference))
            if apart <= 2.0 * (caps[i].radius + new.radius) and caps[i].radius < math.pi:
                use = -math.inf
        if use < least_use:
            place, least_use = i, use
    caps[place] = new
    drop(new)
