"""The paper's results, as published.

A. Mukherjee, R. Zhou, H. Chang and J. Liu, "Harmonic Control Lyapunov Barrier Functions for Constrained
Optimal Control with Reach-Avoid Specifications".
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """How some runs ended. ``mean`` and ``std`` count arrivals only: steps, or seconds for the quadrotor."""

    runs: int
    mean: float
    std: float
    unsafe: int
    no_reach: int
    inadmissible: int | None = None  # runs with an input outside the paper's set; the paper does not say

    @property
    def arrived(self) -> int:
        return self.runs - self.unsafe - self.no_reach


QUADROTOR = Tally(100_000, 23.221, 1.765, 0, 0)

VARIANTS = (("harmonic", 0.0), ("poisson", 0.0), ("harmonic", 0.1), ("poisson", 0.1))  # (field, σ)

# (mean, std, unsafe, not arrived) of 1,000 runs, for each of VARIANTS in turn.
_TABLES = {
    ("problem1", "roomba"): (
        (97.278, 65.607, 0, 105),
        (58.224, 50.388, 0, 459),
        (114.706, 81.527, 0, 0),
        (139.606, 180.247, 0, 185),
    ),
    ("problem1", "diffdrive"): (
        (301.403, 216.495, 0, 95),
        (127.045, 115.348, 0, 492),
        (239.759, 220.689, 0, 2),
        (158.837, 167.421, 0, 5),
    ),
    ("problem1", "car"): (
        (452.125, 323.942, 0, 193),
        (277.398, 253.148, 0, 47),
        (21.2, 69.889, 0, 930),
        (26.887, 88.174, 0, 920),
    ),
    ("problem2", "roomba"): (
        (85.6, 54.603, 12, 0),
        (202.568, 199.603, 0, 91),
        (86.846, 55.789, 9, 78),
        (48.033, 21.363, 0, 880),
    ),
    ("problem2", "diffdrive"): (
        (258.502, 168.726, 0, 55),
        (96.077, 28.211, 0, 730),
        (265.348, 164.137, 7, 9),
        (209.452, 171.338, 0, 118),
    ),
    ("problem2", "car"): (
        (380.014, 230.751, 30, 124),
        (415.246, 257.179, 0, 570),
        (264.435, 205.93, 45, 942),
        (342.06, 262.481, 0, 987),
    ),
}


def published(problem: str, robot: str, field: str, sigma: float) -> Tally:
    """One row of the paper's tables, or its quadrotor experiment."""
    if robot == "quadrotor":
        return QUADROTOR
    return Tally(1000, *_TABLES[problem, robot][VARIANTS.index((field, sigma))])
