"""Random slews like those of tests/data/mission. This module is imported, not run.

Cases are as in slew_cases.py. Each also has `feasible`, which is true if a slew is known
to exist, and false if that is not known. The grounds are these.

- From rest to rest, any path can be flown slowly enough, if the wheels can hold the total
  momentum in every attitude. Their load is drawn so that they can.
- A moving end can be brought to rest, if holding its rate takes less than the limits.
  `can_brake` checks a bound on that. With cones it proves nothing.
- Fixed cones are cut back until a path of two eigenaxis turns clears them. In the corridor
  the two ends are in one connected region.
- A moving cone is cut back until a timed slew within the wheels' limits clears it.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

ARCSECOND = np.radians(1 / 3600)
DEGREE = np.radians(1)


class Craft(NamedTuple):
    """A kind of spacecraft, in SI units. Its limits are those of its wheels, if any."""

    moments: tuple
    max_torque: float | tuple
    max_momentum: float | None = None
    max_rate: float | None = None
    elevation: float = 30 * DEGREE  # of a pyramid of wheels


CHANDRA = Craft((8600, 78000, 76000), (0.0188, 0.17, 0.166), max_rate=1.31e-3)
BOX_COASTER = Craft((5620, 4550, 2360), (0.0163, 0.0132, 0.00684), max_rate=3.55e-4)
BOX_IMAGER = Craft((850, 800, 500), 1.0, max_rate=0.05)
CUBESAT_3U = Craft((0.042, 0.041, 0.0067), 0.004, 0.015, max_rate=0.0175)
CUBESAT_6U = Craft((0.12, 0.16, 0.06), 0.007, 0.05, max_rate=0.524)
COASTER = Craft((16000, 22000, 12000), 0.2, 12, elevation=35.26 * DEGREE)
TRACE = Craft((59.2, 40.6, 57.6), 0.14, 4, elevation=19.5 * DEGREE)
KEPLER = Craft((700, 1500, 1600), 0.07, 16, elevation=36 * DEGREE)
HUBBLE = Craft((36000, 86900, 93800), 0.82, 265, elevation=20 * DEGREE)
IMAGER = Craft((850, 800, 500), 1.0, 25)
JWST = Craft((67900, 90100, 45800), 0.075, 68)

# Each moment is scaled by up to this factor either way, and the principal axes are tilted
# by this deviation in radians.
MOMENT_SPREAD = 1.2
AXIS_TILT = 0.04
# The shares of turns that are from an arcsecond to a degree, and of nearly 180 degrees.
TINY_SHARE = 0.2
HALF_TURN_SHARE = 0.05
# The share of cases whose ends move, and the same where there are cones.
TRACKING_SHARE = 0.3
TRACKING_SHARE_WITH_CONES = 0.1
# The share of cases with an end near each kind of limit, and how near: as a share of the
# limit, or in radians.
EDGE_SHARE = 0.15
EDGE_GAPS = (1e-4, 3e-2)
# The most total momentum, over what the wheels hold in their weakest direction.
MOST_LOAD = 0.9
# The most of any wheel's momentum in use at a moving start.
TRACKING_LOAD = 0.3
# A tracking rate, over the most at which the body could turn, is in this range.
TRACKING_RATES = (0.02, 0.4)
FASTEST_TRACKING = 1.5 * DEGREE

CONE_COUNT = 4
HALF_ANGLES = (10 * DEGREE, 70 * DEGREE)
# The directions tried for each cone.
CANDIDATES = 32
# The deviation of a cone's axis from the direct path, in radians.
CONE_SCATTER = 0.4
# The corridor: the least and the most angles from the Sun to the x and the y axes.
CORRIDOR = np.radians([[85, 135], [85, 95]])
ORBIT_RATE = 1.1e-3
EARTH_HALF_ANGLES = (50 * DEGREE, 70 * DEGREE)
LONGEST_WAIT = 2000
# A timed slew is checked at this many times, and leaves this much of each limit and this
# angle unused, which is far more than can hide between them.
TIMED_SAMPLES = 201
TIMED_RESERVE = 0.05
TIMED_GAP = 0.01


def log_uniform(random, least, most):
    return np.exp(random.uniform(np.log(least), np.log(most)))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def draw_direction(random):
    return unit(random.normal(size=3))


def draw_angle(random):
    """The size of a turn, from an arcsecond to 180 degrees."""
    chance = random.random()
    if chance < TINY_SHARE:
        return log_uniform(random, ARCSECOND, DEGREE)
    if chance < TINY_SHARE + HALF_TURN_SHARE:
        return np.pi - log_uniform(random, ARCSECOND, DEGREE)
    return random.uniform(DEGREE, np.pi)


def wheel_axes(count, elevation):
    if count == 3:
        return np.eye(3)
    azimuth = 2 * np.pi * np.arange(count) / count
    height = np.full(count, np.tan(elevation))
    return unit(np.column_stack([np.cos(azimuth), np.sin(azimuth), height]))


def weakest_capacity(axes):
    """What wheels with limits of one can hold together in every direction."""
    pairs = np.array(list(itertools.combinations(axes, 2)))
    normals = unit(np.cross(pairs[:, 0], pairs[:, 1]))
    return np.abs(normals @ axes.T).sum(axis=1).min()


def draw_load(random, axes):
    """Each wheel's share of its momentum: none, some, or with one near its limit."""
    most_total = MOST_LOAD * weakest_capacity(axes)
    is_at_edge = random.random() < EDGE_SHARE
    size = random.choice([0, 0.3, 0.3, 0.9])
    load = size * random.uniform(-1, 1, len(axes))
    if is_at_edge:
        load[random.integers(len(axes))] = random.choice([-1, 1])
        load *= 1 - log_uniform(random, *EDGE_GAPS)
    total = np.linalg.norm(load @ axes)
    return load if total <= most_total else load * most_total / total


def draw_resting(random, crafts, wheels=0):
    """A turn from rest to rest by one of the `crafts`, with arrays for its values."""
    craft = crafts[random.integers(len(crafts))]
    moments = craft.moments * MOMENT_SPREAD ** random.uniform(-1, 1, 3)
    tilt = Rotation.from_rotvec(random.normal(0, AXIS_TILT, 3)).as_matrix()
    inertia = tilt @ np.diag(moments) @ tilt.T
    start = Rotation.from_quat(random.normal(size=4))
    end = start * Rotation.from_rotvec(draw_angle(random) * draw_direction(random))
    case = {
        "inertia": (inertia + inertia.T) / 2,
        "q0": start.as_quat(),
        "q1": end.as_quat(),
        "w0": np.zeros(3),
        "w1": np.zeros(3),
        "cones": [],
        "feasible": True,
    }
    if craft.max_rate:
        case["max_rate"] = np.full(3, craft.max_rate)
    if not wheels:
        return case | {"max_torque": np.full(3, craft.max_torque)}
    axes = wheel_axes(wheels, craft.elevation)
    case["wheels"] = {
        "axes": axes,
        "max_torque": np.full(wheels, craft.max_torque, float),
        "max_momentum": np.full(wheels, craft.max_momentum, float),
        "momentum": craft.max_momentum * draw_load(random, axes),
    }
    return case


def end_wheel_momentum(case):
    """The wheels' momenta at the end, if their null-space momentum stays as it starts."""
    axes = np.array(case["wheels"]["axes"])
    momentum = np.array(case["wheels"]["momentum"])
    inertia = np.array(case["inertia"])
    to_end_axes = Rotation.from_quat(case["q1"]).inv() * Rotation.from_quat(case["q0"])
    total = to_end_axes.apply(inertia @ case["w0"] + momentum @ axes)
    change = total - inertia @ case["w1"] - momentum @ axes
    return momentum + change @ np.linalg.pinv(axes)


def can_brake(case):
    """Whether each end's rate can surely be brought slowly to zero within the limits."""
    rates = np.array([case["w0"], case["w1"]])
    body_momenta = rates @ case["inertia"]
    if "wheels" not in case:
        return np.all(np.abs(np.cross(rates, body_momenta)) < case["max_torque"])
    wheels = case["wheels"]
    sharing = np.linalg.pinv(wheels["axes"])
    gains = np.linalg.norm(sharing, axis=0)
    held = wheels["momentum"] @ wheels["axes"]
    null_momentum = wheels["momentum"] - held @ sharing
    total = np.linalg.norm(body_momenta[0] + held)
    most_held = total + np.linalg.norm(body_momenta, axis=1).max()
    momentum = np.abs(null_momentum) + gains * most_held
    torque = gains * total * np.linalg.norm(rates, axis=1).max()
    return np.all(momentum < wheels["max_momentum"]) and np.all(
        torque < wheels["max_torque"]
    )


def add_tracking(random, case, share=TRACKING_SHARE):
    """Set the ends of that share of the cases moving: alike, unlike, or near the limit."""
    if random.random() >= share:
        return case
    axis = draw_direction(random)
    top_rate = np.min(case.get("max_rate", np.inf))
    if "wheels" in case:
        wheels = case["wheels"]
        load = np.max(np.abs(wheels["momentum"]) / wheels["max_momentum"])
        wheels["momentum"] *= TRACKING_LOAD / max(load, TRACKING_LOAD)
        capacity = weakest_capacity(wheels["axes"]) * wheels["max_momentum"].min()
        top_rate = min(top_rate, capacity / np.linalg.norm(case["inertia"], 2))
    speed = min(top_rate * log_uniform(random, *TRACKING_RATES), FASTEST_TRACKING)
    change = random.choice([0, 0.03, 0.5]) * draw_direction(random)
    case["w0"] = speed * axis
    case["w1"] = speed * (axis + change)
    if "wheels" not in case and random.random() < EDGE_SHARE:
        for key in ("w0", "w1"):
            direction = draw_direction(random)
            nearness = 1 - log_uniform(random, *EDGE_GAPS)
            case[key] = top_rate * nearness * direction / np.abs(direction).max()
    case["feasible"] = bool(not case["cones"] and can_brake(case))
    return case


def least_angles(start, end, boresight, directions):
    """The least angle from a boresight to each direction during an eigenaxis turn."""
    turn = (end * start.inv()).as_rotvec()
    angle = np.linalg.norm(turn)
    axis = turn / angle
    pointing = start.apply(boresight)
    # After a turn of x, the cosine is constant + a cos(x) + b sin(x).
    constant = (directions @ axis) * (pointing @ axis)
    a = directions @ pointing - constant
    b = directions @ np.cross(axis, pointing)
    has_peak = np.arctan2(b, a) % (2 * np.pi) < angle
    at_ends = np.maximum(a, a * np.cos(angle) + b * np.sin(angle))
    return np.arccos(np.clip(constant + np.where(has_peak, np.hypot(a, b), at_ends), -1, 1))


def draw_cone(random, stops, boresight, is_at_edge):
    """A keep-out cone near the direct path, which the turns between three `stops` clear."""
    start, _, end = stops
    turn = (start.inv() * end).as_rotvec()
    while True:
        on_path = start * Rotation.from_rotvec(random.random((CANDIDATES, 1)) * turn)
        scatter = random.normal(0, CONE_SCATTER, (CANDIDATES, 3))
        directions = unit(on_path.apply(boresight) + scatter)
        legs = itertools.pairwise(stops)
        room = np.min([least_angles(*leg, boresight, directions) for leg in legs], axis=0)
        half_angles = room - log_uniform(random, *EDGE_GAPS)
        direct_room = least_angles(start, end, boresight, directions)
        preference = direct_room < half_angles
        if is_at_edge:
            ends = np.array([start.apply(boresight), end.apply(boresight)])
            preference = np.isclose(np.cos(room), (directions @ ends.T).max(axis=1))
        fits = (HALF_ANGLES[0] < half_angles) & (half_angles < HALF_ANGLES[1])
        if fits.any():
            index = np.argmax(fits * (1 + preference))
            return make_cone("keep_out", boresight, directions[index], half_angles[index])


def make_cone(kind, boresight, direction, half_angle):
    return {
        "kind": kind,
        "boresight": boresight,
        "direction": direction,
        "half_angle": half_angle,
    }


def add_cones(random, case, count):
    """Add cones for a telescope along z and for star trackers, which take turns."""
    start = Rotation.from_quat(case["q0"])
    end = Rotation.from_quat(case["q1"])
    turn = (start.inv() * end).as_rotvec()
    detour = random.uniform(0.2, 0.6) * np.linalg.norm(turn) * draw_direction(random)
    stops = (start, start * Rotation.from_rotvec(turn / 2 + detour), end)
    for index in range(count):
        boresight = draw_direction(random) if index % 2 else np.array([0.0, 0, 1])
        is_at_edge = random.random() < EDGE_SHARE
        case["cones"].append(draw_cone(random, stops, boresight, is_at_edge))
    return case


def draw_box(random):
    return add_tracking(random, draw_resting(random, [CHANDRA, BOX_COASTER, BOX_IMAGER]))


def draw_three_wheels(random):
    return add_tracking(random, draw_resting(random, [CUBESAT_3U, CUBESAT_6U], wheels=3))


def draw_four_wheels(random):
    crafts = [COASTER, TRACE, KEPLER, HUBBLE, IMAGER]
    return add_tracking(random, draw_resting(random, crafts, wheels=4))


def draw_cones(random):
    case = draw_resting(random, [KEPLER, HUBBLE, IMAGER], wheels=4)
    case = add_cones(random, case, CONE_COUNT)
    return add_tracking(random, case, TRACKING_SHARE_WITH_CONES)


def draw_free_roll(random):
    case = add_cones(random, draw_resting(random, [KEPLER, IMAGER], wheels=4), count=2)
    return case | {"free_roll": np.array([0.0, 0, 1])}


def draw_corridor(random):
    """Six wheels, and a Sun that stays on the -z side, between two pairs of cones."""
    case = draw_resting(random, [JWST], wheels=6)
    least, most = CORRIDOR.T
    size = draw_angle(random)
    first = random.uniform(least, most)
    if random.random() < 2 * EDGE_SHARE:
        axis = random.integers(2)
        first[axis] = random.choice(CORRIDOR[axis])
    last = first + min(size, 1) * (random.uniform(least, most) - first)
    gap = log_uniform(random, *EDGE_GAPS)
    cosines = np.cos(np.clip(random.permutation([first, last]), least + gap, most - gap))
    suns = np.column_stack([cosines, -np.sqrt(1 - np.sum(cosines**2, axis=1))])

    start = Rotation.from_quat(case["q0"])
    yaw = Rotation.from_rotvec(random.choice([-1, 1]) * size * suns[0])
    tilt, _ = Rotation.align_vectors(suns[0], suns[1])
    case["q1"] = (start * yaw * tilt).as_quat()
    for boresight, half_angles in zip(np.eye(3)[:2], CORRIDOR, strict=True):
        for kind, half_angle in zip(("keep_out", "keep_in"), half_angles, strict=True):
            case["cones"].append(
                make_cone(kind, boresight, start.apply(suns[0]), half_angle)
            )
    return case


def timed_turn(case):
    """The times and attitudes of a cubic eigenaxis slew the wheels can fly, or None."""
    wheels = case["wheels"]
    start = Rotation.from_quat(case["q0"])
    turn = (start.inv() * Rotation.from_quat(case["q1"])).as_rotvec()
    shares = np.linspace(0, 1, TIMED_SAMPLES)[:, None]
    turned = Rotation.from_rotvec(turn * shares**2 * (3 - 2 * shares))
    sharing = np.linalg.pinv(wheels["axes"])
    held = wheels["momentum"] @ wheels["axes"]
    total = turned.inv().apply(held)
    # In unit time.
    rate = turn * 6 * shares * (1 - shares)
    acceleration = turn * (6 - 12 * shares)
    for duration in np.geomspace(1, 1 / ORBIT_RATE * 4, 40):
        change = total - held - rate @ case["inertia"] / duration
        momentum = wheels["momentum"] + change @ sharing
        torque = acceleration @ case["inertia"] / duration + np.cross(rate, total)
        used_torque = np.abs(torque @ sharing / duration) / wheels["max_torque"]
        used_momentum = np.abs(momentum) / wheels["max_momentum"]
        if max(used_torque.max(), used_momentum.max()) < 1 - TIMED_RESERVE:
            return duration * shares[:, 0], start * turned
    return None


def draw_moving(random):
    """The Earth circles a telescope, and may hide the target until the slew has waited."""
    boresight = np.array([1.0, 0, 0])
    while True:
        case = draw_resting(random, [HUBBLE], wheels=4)
        timed = timed_turn(case)
        if timed is None:
            continue
        times, attitudes = timed
        wait = random.choice([0, random.uniform(0, LONGEST_WAIT)])
        times = np.append(np.linspace(0, wait, TIMED_SAMPLES), wait + times)
        pointing = attitudes.apply(boresight)
        pointing = np.vstack([np.tile(pointing[0], (TIMED_SAMPLES, 1)), pointing])

        normal = draw_direction(random)
        directions = unit(np.cross(normal, random.normal(size=(CANDIDATES, 3))))
        # The boresight in axes that turn with the Earth's direction.
        pointing = Rotation.from_rotvec(-ORBIT_RATE * times[:, None] * normal).apply(
            pointing
        )
        half_angles = np.arccos((pointing @ directions.T).max(axis=0)) - TIMED_GAP
        fits = (EARTH_HALF_ANGLES[0] < half_angles) & (half_angles < EARTH_HALF_ANGLES[1])
        if fits.any():
            index = np.argmax(fits)
            cone = make_cone("keep_out", boresight, directions[index], half_angles[index])
            return case | {"cones": [cone | {"spin": ORBIT_RATE * normal}]}


def reverse_case(case):
    """A case with fixed cones and a fixed end roll, run backwards in time.

    With more than three wheels it is not quite the same problem, since their null-space
    momentum is given at the start and free at the end.
    """
    twin = case | {
        "q0": case["q1"],
        "q1": case["q0"],
        "w0": np.negative(case["w1"]),
        "w1": np.negative(case["w0"]),
    }
    if "wheels" in case:
        twin["wheels"] = case["wheels"] | {"momentum": -end_wheel_momentum(case)}
    return twin
