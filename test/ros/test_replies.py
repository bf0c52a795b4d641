"""A reply to a client whose reader has not been discovered."""

import pytest
from ros_peers import LATCHED, Peer


@pytest.mark.filterwarnings("ignore:failed to send response")
@pytest.mark.parametrize(("matched", "may_wait", "tries"), [(1, True, 1), (0, True, 3), (0, False, 1)])
def test_it_is_repeated_while_the_node_may_wait(monkeypatch, matched, may_wait, tries):
    from std_srvs.srv import Empty

    from harmonic_clbf_ros._ros import replies

    monkeypatch.setattr(replies, "_TRIES", 3)
    with Peer() as peer:
        service, sent = peer.node.create_service(Empty, "asked", lambda _, response: response), []
        send = service.send_response
        service.send_response = lambda *reply: sent.append(send(*reply))
        replies.insist(service, lambda: may_wait)
        # A latched client's requests reach a volatile service, but its reader never matches.
        client = peer.node.create_client(Empty, "asked", **({} if matched else {"qos_profile": LATCHED}))
        answer = client.call_async(Empty.Request())
        peer.until(lambda: sent and (answer.done() or not matched), timeout=20)
        assert len(sent) == tries
