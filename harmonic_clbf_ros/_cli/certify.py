"""``certify``: the CLBF conditions on the computed field, its critical points, and the rate λ."""

from __future__ import annotations

import argparse
import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from . import options

if TYPE_CHECKING:
    from .._config import Config
    from .._field.certificate import Certificate, Check
    from .._field.field import Field

_LISTED = 12  # critical points; --json has them all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a scenario, or a map_server YAML file")
    options.add_pose_option(parser, "--goal", "the goal; a scenario has its own")
    options.add_config_options(parser, "robot", "field")
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    """The status is 1 if the field is no CLBF."""
    from .._field.certificate import certify
    from .._field.field import goal_of
    from .._field.solver import FieldSolver
    from .._field.warm_up import warm_up
    from .._files.scenario import open_scenario

    scenario = open_scenario(args.scenario, goal=args.goal, **options.config_overrides(args))
    options.require_goal(args.scenario, scenario.goal)
    config = scenario.config
    warm_up(config)
    field = FieldSolver(scenario.grid, config).solve(scenario.goal)
    certificate = certify(field, config)

    checks = [
        {**asdict(check), "holds": check.holds} for check in (*certificate.conditions, certificate.equation)
    ]
    document: dict[str, Any] = {
        "field": config.field,
        "robot": config.robot,
        "certified": certificate.holds,
        "conditions": checks[:-1],
        "equation": checks[-1],
        "critical_points": [asdict(point) for point in certificate.critical_points],
        "cut_off_area": certificate.cut_off_area,
    }
    lines = [
        f"The {config.field} field of {scenario.name}, for the {goal_of(field)}",
        *_field_lines(certificate),
    ]
    lines += _robot_lines(field, config, certificate, document)
    lines.append(
        "The field meets conditions 1 to 4, with no trap."
        if certificate.holds
        else "The field is NOT a CLBF."
    )
    options.report(args, document, "\n".join(lines))
    return 0 if certificate.holds else 1


def _verdict(check: Check) -> str:
    if check.holds:
        return f"{check.claim}: holds at {check.points:,} of {check.points:,} points"
    return f"{check.claim}: FAILS at {check.violations:,} of {check.points:,} points"


def _field_lines(certificate: Certificate) -> list[str]:
    lines = [f"  {k}. {_verdict(check)}" for k, check in enumerate(certificate.conditions, 1)]
    lines.append(f"  {_verdict(certificate.equation)}")
    if certificate.cut_off_area:
        lines.append(f"  Left out: {certificate.cut_off_area:.4g} m² that is safe, but cut off from the goal")
    points = sorted(certificate.critical_points, key=lambda point: (point.kind, point.value))
    saddles, minima, maxima = (
        sum(p.kind == kind for p in points) for kind in ("saddle", "minimum", "maximum")
    )
    lines.append(f"Critical points outside the goal: saddles {saddles}, minima {minima}, maxima {maxima}")
    lines += [f"  {p.kind} at ({p.x:.3f}, {p.y:.3f}), V = {p.value:.6g}" for p in points[:_LISTED]]
    if len(points) > _LISTED:
        lines.append(f"  and {len(points) - _LISTED} more; --json lists all")
    return lines


def _robot_lines(
    field: Field, config: Config, certificate: Certificate, document: dict[str, Any]
) -> list[str]:
    """Also adds what they say to ``document``."""
    from .._field.rate import CONE, MARGIN, rates, safety_bound, top_speed

    bound, speed, cone = safety_bound(field, config), top_speed(config), math.degrees(CONE)
    found = rates(field, config, certificate.critical_points) if certificate.holds else []
    if bound <= 0.0:
        safety = f"{bound:g}: holds"
        whole = "λ is 0 over the whole state space: across the gradient no input lowers V."
        moving = f"the heading is within {cone:g}° of −∇V or of ∇V (top speed {speed:.3g} m/s)"
    else:
        safety = f"{bound:.3g} at up to {speed:.3g} m/s: FAILS, as no input acts on V at once"
        whole = "No λ holds over the whole state space."
        moving = f"the velocity is within {cone:g}° of −∇V and at least {speed:.3g} m/s"
    subset = f"{moving}, {MARGIN:g} m or more from critical points"
    document["safety"] = {"holds": bound <= 0.0, "bound": bound, "speed": speed}
    document["lambda"] = 0.0 if bound <= 0.0 and certificate.holds else None
    document["rates"] = [
        {"lambda": float(str(rate)), "log10_lambda": rate.log10, "level": rate.level, "where": subset}
        for rate in found
    ]
    lines = [f"Safety condition for the {config.robot}, sup inf ⟨f, ∇V⟩ = {safety}"]
    if found:
        lines += [whole, f"Where {subset}:"]
        lines += [f"  λ = {rate} /s while V < {rate.level:g}" for rate in found]
    return lines
