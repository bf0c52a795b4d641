"""``compile``: fill the cache, so that a robot's first start is as quick as any other."""

import argparse
import time

from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config_options(parser, "robot")


def run(args: argparse.Namespace) -> int:
    """For the robot that the options name, or else for every kind. The status is 1 if it cannot be kept."""
    from .._config import Config
    from .._field.warm_up import warm_up
    from .._jit import store
    from .._navigation.warm_up import parts_of

    began, values = time.monotonic(), options.config_overrides(args)
    robots = Config.__dataclass_fields__["robot"].metadata["choices"]
    configs = [Config(**values)] if values else [Config(robot=robot) for robot in robots]
    warm_up(configs[0], [part for config in configs for part in parts_of(config)])
    if store.has_failed():
        return 1
    names, seconds = ", ".join(config.robot for config in configs), time.monotonic() - began
    print(f"Ready for {names} after {seconds:.0f} s: {args.progress.count} compiled, in {store.cache_home()}")
    return 0
