"""V over position, heading and gear.

Let h be the chance that a random walk reaches the goal, where the walk moves only as the robot can, and dies
where the body touches or, at a rate of 1/ℓ a metre, on the way. As ℓ falls to zero, W = −ℓ log h becomes the
cost of the cheapest way, and one pass of Dijkstra's algorithm from the goal solves for it. That is done here.

The pass is aimed at the start, so it solves only the states that could lie on a good way. Motions are rounded
to a lattice, in the robot's favour: W guides the search, which alone decides what is passable.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.body import Body
from .._geometry.buckets import clearance
from .._geometry.plane import NO_POINTS, Array, Pose
from .._jit import inner_kernel, long_kernel, outlined_kernel
from .._robots.drive import glide
from .ground import Ground, toll
from .vehicle import Vehicle, crowding, effort, motions_of, stopping

HEADINGS = 32
_TURN = math.tau / HEADINGS
_MOST_PLACES = 250_000  # that get states, at 384 bytes each
_MOST_STATES = 5_000_000  # that are solved
_AIM = 1.04  # times its way that a robot's turns are taken to make it cost
_DOUBTFUL = 60.0  # what a metre costs where the body probably does not fit
_SLIP = 0.7  # what it costs for each metre by which a rounded motion ends to the side of the true one
_POINT = Body(NO_POINTS, 0.0, 0.0, 0.0)
_STEPS = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1])

Floats = NDArray[np.float32]


class PoseField(NamedTuple):
    """Places lie ``cell`` apart from the corner of the buckets. In all arrays 0 stands for not yet known."""

    cell: float
    rooms: Floats  # [row, column] at half the spacing: the distance to the nearest obstacle
    from_start: Floats  # [row, column]: the cost of the way there, for a robot that could turn anywhere
    slots: NDArray[np.int32]  # [row, column]: where a place's states are kept
    prices: Floats  # [slot, heading]: by how much a pose multiplies a cost; inf where the body touches
    values: Floats  # [slot, heading, backwards]: W, and below 0 while that is only an upper bound
    bound: Array  # [0]: every unsolved state has W + from_start above this


def solve(ground: Ground, vehicle: Vehicle, goal: Pose, slack: float, cell: float) -> PoseField | None:
    """For a goal whose heading may be NaN, and which may be missed by ``slack``. None if there is no way."""
    side = 2 + int(ground.buckets.width / cell)
    most = min(side * side, _MOST_PLACES) + 1
    field = PoseField(
        cell,
        np.zeros((2 * side, 2 * side), np.float32),
        np.zeros((side, side), np.float32),
        np.zeros((side, side), np.int32),
        np.zeros((most, HEADINGS), np.float32),
        np.zeros((most, HEADINGS, 2), np.float32),
        np.zeros(1),
    )
    return field if _solve(field, ground, vehicle, _edges(vehicle, cell), goal, slack) else None


def _edges(vehicle: Vehicle, cell: float) -> Array:
    """[heading, edge]: (columns, rows, heading, gear, cost) of the states from which a motion leads there.

    A motion begins between four places, and stands for the two nearest. The gear is 0 if either will do.
    """
    motions = motions_of(vehicle, 1.5 * cell, _TURN).tolist()
    edges = np.zeros((HEADINGS, len(motions), 2, 5))
    for k, (forward, sideways, turn) in enumerate(motions):
        x, y, _ = glide((0.0, 0.0, 0.0), -forward / cell, -sideways / cell, -turn, 1.0)
        begins = complex(x, y) * np.exp(1j * _TURN * np.arange(HEADINGS))[:, None]
        places = np.floor(begins.real + 1e-9) + 1j * np.floor(begins.imag + 1e-9) + (0, 1, 1j, 1 + 1j)
        places = np.take_along_axis(places, np.abs(places - begins).argsort(axis=1)[:, :2], axis=1)
        cost = np.full(places.shape, effort(vehicle, (forward, sideways, turn)))
        if x or y:
            share = places / begins
            cost = cost * np.maximum(share.real, 0.5) + _SLIP * cell * np.abs(share.imag * begins)
        else:
            places[:] = 0
        edges[:, k, :, 0], edges[:, k, :, 1], edges[:, k, :, 4] = places.real, places.imag, cost
        edges[:, k, :, 2] = (np.arange(HEADINGS)[:, None] - round(turn / _TURN)) % HEADINGS
        edges[:, k, :, 3] = np.sign(forward)
    return edges.reshape(HEADINGS, -1, 5)


@long_kernel
def _solve(
    field: PoseField, ground: Ground, vehicle: Vehicle, edges: Array, goal: Pose, slack: float
) -> bool:
    """Two passes run side by side: that from the start goes only as far as that from the goal asks."""
    cell, side, buckets, values = field.cell, len(field.slots), ground.buckets, field.values
    start_x, start_y = (ground.start[0] - buckets.left) / cell, (ground.start[1] - buckets.bottom) / cell
    goal_x, goal_y = (goal[0] - buckets.left) / cell, (goal[1] - buckets.bottom) / cell
    corner = (min(max(int(start_y) - 1, 0), side - 4)) * side + min(max(int(start_x) - 1, 0), side - 4)
    front = [(1e-3, corner + k // 4 * side + k % 4) for k in range(16)]
    queue, used, near = [(0.0, 0) for _ in range(0)], 1, max(slack / cell, 1.0)
    for row in range(max(0, math.ceil(goal_y - near)), min(side, int(goal_y + near) + 1)):
        for column in range(max(0, math.ceil(goal_x - near)), min(side, int(goal_x + near) + 1)):
            miss = math.hypot(column - goal_x, row - goal_y)
            if miss > near or used == len(values) or not _is_open(field, ground, vehicle, row, column):
                continue
            behind = _from_start(field, ground, vehicle, front, row, column)
            field.slots[row, column], used = used, used + 1
            for heading in range(HEADINGS if behind < math.inf else 0):
                askew = abs((heading - goal[2] / _TURN + 0.5 * HEADINGS) % HEADINGS - 0.5 * HEADINGS)
                if not askew >= 1.0 and _price(field, ground, vehicle, row, column, heading) < math.inf:
                    value = 1e-3 + 2.0 * miss * cell + (askew * _TURN * vehicle.size if askew > 0.0 else 0.0)
                    for gear in range(2):
                        values[used - 1, heading, gear] = -value
                        state = ((row * side + column) * HEADINGS + heading) * 2 + gear
                        heapq.heappush(queue, (value + behind, state))
    enough, solved = math.inf, 0
    while len(queue) and queue[0][0] < enough and solved < _MOST_STATES:
        rank, state = heapq.heappop(queue)
        gear, heading, place = state % 2, state // 2 % HEADINGS, state // (2 * HEADINGS)
        row, column = place // side, place % side
        slot = field.slots[row, column]
        value = -values[slot, heading, gear]
        if value < 0.0:
            continue
        values[slot, heading, gear], field.bound[0], solved = value, rank, solved + 1
        askew = abs((heading - ground.start[2] / _TURN + 0.5 * HEADINGS) % HEADINGS - 0.5 * HEADINGS)
        if enough == math.inf and max(abs(column - start_x), abs(row - start_y), askew) <= 1.0:
            enough = rank + 1.5 * vehicle.size
        other = values[slot, heading, 1 - gear]
        if vehicle.backwards < math.inf and (other == 0.0 or -other > value + stopping(vehicle)):
            values[slot, heading, 1 - gear] = -value - stopping(vehicle)
            heapq.heappush(queue, (rank + stopping(vehicle), state ^ 1))
        price = field.prices[slot, heading]
        for k in range(edges.shape[1]):
            if edges[heading, k, 3] == 2 * gear - 1:
                continue
            x, y, turned = (
                column + int(edges[heading, k, 0]),
                row + int(edges[heading, k, 1]),
                int(edges[heading, k, 2]),
            )
            if not (0 <= x < side and 0 <= y < side):
                continue
            if field.slots[y, x] == 0:
                if used == len(values) or not _is_open(field, ground, vehicle, y, x):
                    continue
                _from_start(field, ground, vehicle, front, y, x)
                field.slots[y, x], used = used, used + 1
            there, behind = field.slots[y, x], field.from_start[y, x]
            before = values[there, turned, gear]
            if before > 0.0 or behind <= 0.0 or _may_cross_wall(field, ground, vehicle, row, column, y, x):
                continue
            if field.prices[there, turned] == 0.0:
                _price(field, ground, vehicle, y, x, turned)
            lower = value + edges[heading, k, 4] * 0.5 * (price + field.prices[there, turned])
            if lower < (-before - 1e-4 if before < 0.0 else math.inf):
                values[there, turned, gear] = -lower
                heapq.heappush(queue, (lower + behind, ((y * side + x) * HEADINGS + turned) * 2 + gear))
    # From a start too tight for the lattice, the search may yet find its way into the field.
    return solved > 0


@long_kernel
def _from_start(
    field: PoseField, ground: Ground, vehicle: Vehicle, front: list[tuple[float, int]], row: int, column: int
) -> float:
    """Go on with the pass from the start until it has solved a place."""
    costs, side, cell = field.from_start, len(field.slots), field.cell
    while costs[row, column] <= 0.0 and len(front):
        cost, place = heapq.heappop(front)
        y, x = place // side, place % side
        if costs[y, x] > 0.0:
            continue
        costs[y, x], room = cost, _room(field, ground, vehicle, 2 * y, 2 * x)
        price = _AIM * crowding(vehicle, max(0.0, room - vehicle.body.half_width))
        price *= cell * toll(ground, ground.buckets.left + x * cell, ground.buckets.bottom + y * cell)
        for k in range(len(_STEPS)):
            i, j, step = y + _STEPS[k, 0], x + _STEPS[k, 1], math.sqrt(_STEPS[k, 0] ** 2 + _STEPS[k, 1] ** 2)
            further = cost + price * step
            is_inside = 0 <= i < side and 0 <= j < side
            if not (is_inside and (costs[i, j] == 0.0 or further < -costs[i, j] - 1e-4)):
                continue
            if _is_open(field, ground, vehicle, i, j) and not _may_cross_wall(
                field, ground, vehicle, y, x, i, j
            ):
                costs[i, j] = -further
                heapq.heappush(front, (further, i * side + j))
    return float(costs[row, column]) if costs[row, column] > 0.0 else math.inf


@inner_kernel
def _may_cross_wall(
    field: PoseField,
    ground: Ground,
    vehicle: Vehicle,
    row: int,
    column: int,
    other_row: int,
    other_column: int,
) -> bool:
    """None lies between two places if their free circles overlap that of their middle."""
    half = 0.5005 * field.cell * math.sqrt((row - other_row) ** 2 + (column - other_column) ** 2)
    ends = min(field.rooms[2 * row, 2 * column], field.rooms[2 * other_row, 2 * other_column])
    return (
        bool(ends < half)
        and ends + _room(field, ground, vehicle, row + other_row, column + other_column) < half
    )


@inner_kernel
def _room(field: PoseField, ground: Ground, vehicle: Vehicle, row: int, column: int) -> float:
    if field.rooms[row, column] == 0.0:
        _measure_room(field, ground, vehicle, row, column)
    return float(field.rooms[row, column])


@outlined_kernel
def _measure_room(field: PoseField, ground: Ground, vehicle: Vehicle, row: int, column: int) -> None:
    buckets, half = ground.buckets, 0.5 * field.cell
    place = buckets.left + column * half, buckets.bottom + row * half, 0.0
    most = max(vehicle.body.half_width + vehicle.room, 2.0 * field.cell)
    field.rooms[row, column] = clearance(buckets, _POINT, place, most) + 1e-6


@inner_kernel
def _is_open(field: PoseField, ground: Ground, vehicle: Vehicle, row: int, column: int) -> bool:
    """Could the robot stand anywhere near a place, at any heading."""
    least = vehicle.body.inner + vehicle.margin - 0.6 * field.cell
    return _room(field, ground, vehicle, 2 * row, 2 * column) > least


@outlined_kernel
def _price(field: PoseField, ground: Ground, vehicle: Vehicle, row: int, column: int, heading: int) -> float:
    """Work out a pose's entry of ``prices``: roughly by the discs inside the body, and near a wall exactly.

    A state stands for the poses up to half a cell to either side. The best of those has the mean clearance of
    the outermost two and half a cell more, both beside one wall and between two.
    """
    discs, scale, last, half = vehicle.discs, 2.0 / field.cell, len(field.rooms) - 1, 0.5 * field.cell
    cos, sin, gap = math.cos(heading * _TURN), math.sin(heading * _TURN), vehicle.room
    for k in range(len(discs)):
        i = min(max(int(2 * row + scale * (sin * discs[k, 0] + cos * discs[k, 1]) + 0.5), 0), last)
        j = min(max(int(2 * column + scale * (cos * discs[k, 0] - sin * discs[k, 1]) + 0.5), 0), last)
        gap = min(gap, _room(field, ground, vehicle, i, j) - discs[k, 2])
    x, y = ground.buckets.left + column * field.cell, ground.buckets.bottom + row * field.cell
    price = crowding(vehicle, gap) * toll(ground, x, y)
    if gap < vehicle.margin + 0.5 * half:
        best, body = half, vehicle.body
        for side in (-half, half):
            pose = x - side * sin, y + side * cos, heading * _TURN
            best += 0.5 * clearance(ground.buckets, body, pose, vehicle.margin + field.cell)
        # A lack that the rounding of the heading could explain makes a way dear, and a greater one shuts it.
        lack = (vehicle.margin - best) / (
            0.4 * _TURN * body.outer * (len(body.corners) > 0) + 0.1 * field.cell
        )
        price = math.inf if lack > 1.0 else price + _DOUBTFUL * max(lack, 0.0)
    field.prices[field.slots[row, column], heading] = price
    return price


@inner_kernel
def cost_to_go(field: PoseField, ground: Ground, pose: Pose, gear: int) -> float:
    """W for a robot that came in a ``gear``, between the states round it; inf where there can be no way."""
    x, y = (pose[0] - ground.buckets.left) / field.cell, (pose[1] - ground.buckets.bottom) / field.cell
    if not (0.0 <= x < len(field.slots) - 1 and 0.0 <= y < len(field.slots) - 1):
        return math.inf
    turn, total, weights, bound = pose[2] / _TURN % HEADINGS, 0.0, 0.0, math.inf
    for corner in range(8):
        column, row, heading = int(x) + corner % 2, int(y) + corner // 2 % 2, int(turn) + corner // 4
        slot, behind = field.slots[row, column], abs(field.from_start[row, column])
        forwards, backwards = (
            field.values[slot, heading % HEADINGS, 0],
            field.values[slot, heading % HEADINGS, 1],
        )
        value = abs(backwards if gear == -1 or (gear != 1 and 0.0 < backwards < abs(forwards)) else forwards)
        if value > 0.0:
            weight = (1.0 - abs(column - x)) * (1.0 - abs(row - y)) * (1.0 - abs(heading - turn)) + 1e-6
            total, weights = total + weight * value, weights + weight
        elif behind > 0.0:
            bound = min(bound, max(field.bound[0] - behind, 0.0) + 10.0 * field.cell)
    return total / weights if weights > 0.0 else bound
