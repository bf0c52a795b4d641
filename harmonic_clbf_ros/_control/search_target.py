"""Which point of the descent line to head for.

The target is a far point of the line that is in straight sight. While there is a way to it, it gives way only
to one where V is lower, and the same end of the robot leads. So the robot cannot swing between two routes,
and it leaves a saddle on the side that the line first chose.
"""

import math

from .._field.lookup import Table, sample
from .._geometry.body import Body
from .._geometry.plane import Array
from .._geometry.surroundings import Surroundings
from .._jit import inner_kernel, kernel
from .._safety.braking import floor_at, free_time
from .base import Situation
from .search_manoeuvre import Limits, Target, best_manoeuvre, top_speed

NO_TARGET = Target(math.nan, math.nan, 0.0, 0.0, 0.0, math.nan)
_NEAR = 0.001  # a point this close is reached
_RENEWAL = 0.03  # m of progress after which it seeks a further target
_LEAST_MARGIN = 0.004  # what is kept of it must cover the dip between two poses of a sweep


def half_depth(situation: Situation, tolerance: float) -> float:
    """Half of how far inside the goal the descent lines end: a depth that the robot can always reach."""
    x, y = situation.field._target
    return max(0.0, -0.5 * situation.goal.gap(x, y, tolerance))


@inner_kernel
def is_fresh(target: Target, x: float, y: float) -> bool:
    """Can the robot keep on to the target, without looking at the line again."""
    return math.hypot(target.x - x, target.y - y) > max(target.radius, _NEAR)


@kernel
def pursue(
    world: Surroundings, body: Body, limits: Limits, states: Array, line: Array, table: Table, kept: Target
) -> tuple[float, float, Target]:
    """The inputs for this tick, and the target to keep for the next; `NO_TARGET` where it cannot move.

    Where the wanted margin leaves no way, it tries nearer points, and then half the margin.
    """
    x, y = states[len(states) // 2, 0], states[len(states) // 2, 1]
    keep = math.hypot(kept.x - x, kept.y - y) > top_speed(limits, kept.margin) * limits.step
    margin, index = limits.margin, -1
    while True:
        if index < 0:
            index = _farthest_in_sight(world, body, x, y, line, margin)
        target = Target(line[index, 0], line[index, 1], margin, 0.0, 0.0, math.nan)
        gap = math.hypot(target.x - x, target.y - y)
        far_enough = gap > margin + top_speed(limits, margin) * limits.step
        if gap <= _NEAR or not (far_enough or index == len(line) - 1 or margin == _LEAST_MARGIN):
            if margin <= _LEAST_MARGIN:
                return 0.0, 0.0, NO_TARGET
            margin, index = max(0.5 * margin, _LEAST_MARGIN), -1
            continue
        if keep and sample(table, kept.x, kept.y)[0] >= sample(table, target.x, target.y)[0]:
            target, gap = kept, math.hypot(kept.x - x, kept.y - y)
        else:
            index //= 2
        keep = False
        v, turn, end = best_manoeuvre(world, body, limits, states, target)
        if end != 0.0:
            radius = max(gap - _RENEWAL, 0.8 * gap)
            return v, turn, Target(target.x, target.y, target.margin, radius, end, math.nan)


@kernel
def _farthest_in_sight(
    world: Surroundings, body: Body, x: float, y: float, line: Array, margin: float
) -> int:
    """The index of a point that a straight run reaches with ``margin``, and the next one does not."""
    seen, hidden = 0, len(line)
    index = hidden - 1
    while index > seen:
        dx, dy = line[index, 0] - x, line[index, 1] - y
        pose, length = (x, y, math.atan2(dy, dx)), math.hypot(dx, dy)
        if free_time(world, body, pose, 1.0, 0.0, length, floor_at(world, body, pose, margin)) >= length:
            seen = index
        else:
            hidden = index
        index = (seen + hidden) // 2
    return seen
