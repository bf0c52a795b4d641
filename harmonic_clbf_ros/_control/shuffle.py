"""Getting unstuck: a short sequence of turns on the spot and straight moves, found by A*."""

import heapq
import math
from collections.abc import Generator

from .._geometry.body import Body
from .._geometry.plane import Pose
from .._geometry.surroundings import Surroundings
from .._robots.roomba import arc
from .._safety.braking import floor_at, free_time

Move = tuple[float, float]  # a distance or an angle; the other is zero

_STEP, _TURN = 0.05, math.pi / 16
_LOOK = 1.0  # rad
_MOVES = ((_STEP, 0.0), (0.0, _TURN), (0.0, -_TURN), (-_STEP, 0.0))
_EXPANSIONS, _EXPANSIONS_A_TICK = 1500, 25


def is_free(world: Surroundings, body: Body, pose: Pose, move: Move, margin: float) -> bool:
    """Can the body make the move from the pose, no nearer to anything than the margin or than it is."""
    return free_time(world, body, pose, *move, 1.0, floor_at(world, body, pose, margin)) >= 1.0


def look_round(world: Surroundings, body: Body, pose: Pose, margin: float) -> list[Move]:
    """A turn to either side, if all that stops the robot is that its laser has not seen beside the body."""
    ahead = (4 * _STEP, 0.0)
    if is_free(world, body, pose, ahead, margin) or not is_free(
        Surroundings(world.segments), body, pose, ahead, margin
    ):
        return []
    can_turn = all(is_free(world, body, pose, (0.0, turn), margin) for turn in (_LOOK, -_LOOK))
    return [(0.0, _LOOK), (0.0, -2 * _LOOK)] if can_turn else []


def search(
    world: Surroundings, body: Body, start: Pose, target: tuple[float, float], margin: float
) -> Generator[None, None, list[Move]]:
    """Moves after which the robot faces ``target`` and can drive at it, or none.

    It yields after each tick's share of the work.
    """

    def gap(pose: Pose) -> float:
        return math.hypot(target[0] - pose[0], target[1] - pose[1])

    def bearing(pose: Pose) -> float:
        return abs(math.remainder(math.atan2(target[1] - pose[1], target[0] - pose[0]) - pose[2], math.tau))

    ahead = Surroundings(world.segments)  # once it faces the target, the laser will show the way there
    queue: list[tuple[float, float, Pose, tuple[Move, ...]]] = [(0.0, 0.0, start, ())]
    visited: set[tuple[int, int, int]] = set()
    while queue and len(visited) < _EXPANSIONS:
        _, cost, pose, moves = heapq.heappop(queue)
        key = (round(pose[0] / 0.03), round(pose[1] / 0.03), round((pose[2] - start[2]) / _TURN) % 32)
        if key in visited:
            continue
        visited.add(key)
        facing = bearing(pose) < _TURN and is_free(ahead, body, pose, (gap(pose), 0.0), margin)
        if moves and (facing or gap(pose) < min(_STEP, gap(start) / 2)):
            return _joined(moves)
        for move in _MOVES:
            if is_free(world, body, pose, move, margin):
                after = arc(*pose, *move, 1.0)
                spent = cost + abs(move[0]) * (1 if move[0] > 0 else 1.5) + 0.1 * abs(move[1])
                spent += 0.05 * (moves[-1:] != (move,))  # every change of move costs a stop
                heapq.heappush(
                    queue, (spent + gap(after) + 0.3 * bearing(after), spent, after, (*moves, move))
                )
        if len(visited) % _EXPANSIONS_A_TICK == 0:
            yield
    return []


def _joined(moves: tuple[Move, ...]) -> list[Move]:
    joined: list[Move] = []
    for i, move in enumerate(moves):
        before = joined.pop() if i and moves[i - 1] == move else (0.0, 0.0)
        joined.append((before[0] + move[0], before[1] + move[1]))
    return joined
