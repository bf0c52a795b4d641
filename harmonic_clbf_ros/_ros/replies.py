"""Replies that Fast DDS would drop.

A new client may be heard before its reader is discovered. The reply then waits 0.1 s, and is dropped with a
warning. Nav2's lifecycle manager calls as soon as it sees the node, and waits for that reply for ever.
"""

import warnings
from collections.abc import Callable
from typing import Any

_TRIES = 50


def insist(service: Any, may_wait: Callable[[], bool]) -> None:
    """Have a service repeat a reply that was dropped. That holds up the ticks, so only if it ``may_wait``."""
    send = service.send_response

    def send_until_taken(response: Any, header: Any) -> None:
        for _ in range(_TRIES - 1 if may_wait() else 0):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                send(response, header)
            if not any("failed to send response" in str(each.message) for each in caught):
                return
        send(response, header)

    service.send_response = send_until_taken
