"""What the node says of a laser whose driver departs from REP 117."""

import math

import numpy as np
import pytest
from pilot_rig import Rig, ranges_from, sweep

from harmonic_clbf_ros._mission.settings import NavigatorSettings


def trip(spoil, settings=None, time_increment=0.0, **config):
    rig = Rig(settings=settings, **config)

    def on_tick():
        scan = sweep(rig.t, spoil(ranges_from(rig.pose)), time_increment=time_increment)
        rig.pilot.hear_reading("scan", scan._replace(range_max=3.5), rig.t)

    rig.on_tick = on_tick
    rig.go((4.5, 1.0))
    rig.run(5)
    return rig


@pytest.mark.parametrize(("value", "word"), [(0.0, "0"), (math.nan, "NaN"), (4.5, "4.5")])
def test_the_reason_says_what_to_set_for_a_laser_that_sends_no_infinity(value, word):
    def spoil(ranges):
        return np.where(ranges > 3.5, value, ranges)

    reason = trip(spoil).reason
    assert f"send {word} where" in reason and "set invalid_is_no_return to true" in reason
    assert trip(spoil, invalid_is_no_return=True).reason == ""


@pytest.mark.parametrize("void", [slice(0, 40), slice(None, None, 17)], ids=["masked", "lost"])
@pytest.mark.parametrize("far", [math.inf, 3.4])
def test_masked_and_lost_beams_get_no_such_hint(void, far):
    def spoil(ranges):
        ranges = np.where(ranges > 3.4, far, ranges)
        ranges[void] = math.nan
        return ranges

    assert "invalid_is_no_return" not in trip(spoil).reason


@pytest.mark.parametrize(("stamp", "told"), [("first", True), ("auto", False), ("last", False)])
def test_a_scan_stamp_that_the_scans_contradict_is_named(stamp, told):
    rig = trip(
        lambda ranges: np.where(ranges > 3.5, math.inf, ranges), NavigatorSettings(scan_stamp=stamp), 1e-4
    )
    assert ("set scan_stamp to last" in rig.reason) == told
