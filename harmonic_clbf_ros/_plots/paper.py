"""The paper's figures: contours of V, and runs over them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .._output import whole_file
from .._paper.experiments import Experiment, Row, experiments, problem, solved, trails
from .drawing import GOAL, TRAIL
from .floor import INK

TITLES = {"problem1": "Problem I", "problem2": "Problem II", "quadrotor": "Quadrotor"}
_RUNS = 12
# V is within a few hundredths of 1 on much of each domain, so the levels crowd towards 1.
_LEVELS = (0.0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999, 1.0)


def save_figures(folder: Path, rows: Sequence[Row], controller: str | None, seed: int) -> list[Path]:
    """Two pictures for each problem among ``rows``: its fields, and the first runs on the harmonic one."""
    paths = []
    for name in dict.fromkeys(row.problem for row in rows):
        own = [row for row in rows if row.problem == name]
        plain = [experiments(row, controller) for row in own if row == Row(name, row.robot)]
        grid = [[each[law] for each in plain] for law in ("paper", "safe") if law in plain[0]]
        fields = _fields_figure(name, list(dict.fromkeys(row.field for row in own)))
        for kind, figure in (("field", fields), ("runs", _runs_figure(grid, seed))):
            paths.append(folder / f"{name}_{kind}.png")
            with whole_file(paths[-1]) as temporary:
                figure.savefig(temporary, dpi=110)
    return paths


def _fields_figure(name: str, fields: list[str]) -> Figure:
    figure = Figure(figsize=(7.6 if name == "quadrotor" else 5.4 * len(fields), 4.5), constrained_layout=True)
    for column, field in enumerate(fields, 1):
        axes = figure.add_subplot(1, len(fields), column)
        contours = _draw_field(axes, name, field, 1.0)
        figure.colorbar(contours, ax=axes, label="V", format="%g", ticks=contours.levels)
        axes.set_title(f"{TITLES[name]}: {field} field")
    return figure


def _runs_figure(grid: list[list[Experiment]], seed: int) -> Figure:
    if len(grid[0]) == 1:
        grid = [[line[0] for line in grid]]
    name, columns = grid[0][0].row.problem, len(grid[0])
    width = 5.6 if name == "quadrotor" else 3.9
    figure = Figure(figsize=(width * columns, 3.9 * len(grid) + 0.3), constrained_layout=True)
    figure.suptitle(f"{TITLES[name]}: {_RUNS} runs, × where one failed")
    for number, experiment in enumerate((each for line in grid for each in line), 1):
        axes = figure.add_subplot(len(grid), columns, number)
        _draw_field(axes, name, "harmonic", 0.4)
        for points, arrived in trails(experiment, _RUNS, seed):
            axes.plot(*points.T, color=TRAIL, linewidth=1.1)
            axes.plot(*points[0], "o", color="white", markeredgecolor=TRAIL, markersize=4)
            if not arrived:
                axes.plot(*points[-1], "x", color="black", markersize=7, zorder=3)
        axes.set_title(f"{experiment.row.robot}, {experiment.law}")
    return figure


def _draw_field(axes: Axes, name: str, field: str, alpha: float) -> QuadContourSet:
    scenario = problem(name)
    assert scenario.domain is not None
    left, right, bottom, top = scenario.domain.bounds
    x, y = np.meshgrid(np.linspace(left, right, 301), np.linspace(bottom, top, 301))
    value = solved(name, field).value(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    levels = np.array(_LEVELS)
    if field == "poisson":
        levels = np.arange(np.floor(10 * value.min()), 11) / 10
    colours = colormaps["viridis"](np.linspace(0.0, 1.0, len(levels) - 1))
    contours = axes.contourf(x, y, value, levels=levels, colors=colours, alpha=alpha)
    for region, fill, edge in [
        *((box, INK, INK) for box in scenario.unsafe),
        (scenario.goal, "white", GOAL),
    ]:
        x0, x1, y0, y1 = region.bounds
        axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, facecolor=fill, edgecolor=edge, linewidth=1.5))
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.locator_params(nbins=6)
    axes.set(xlabel="x (m)", ylabel="z (m)" if name == "quadrotor" else "y (m)")
    return contours
