from adapters.modbus.backlog import MAX_SILENCE_S, Backlog


def test_a_device_owes_a_reply_until_it_has_spoken_and_then_been_silent_for_longer_than_it_was_late():
    backlog = Backlog(timeout_s=1)
    backlog.missed(asked_at=0)
    assert not backlog.draining(1.5)
    assert backlog.owes_reply
    backlog.heard(2)
    assert backlog.draining(4.5)
    backlog.heard(4.5)
    assert backlog.draining(7)
    assert not backlog.draining(7.5)
    assert not backlog.owes_reply


def test_the_silence_after_a_long_outage_is_bounded():
    backlog = Backlog(timeout_s=1)
    backlog.missed(asked_at=0)
    backlog.heard(3600)
    assert not backlog.draining(3600 + MAX_SILENCE_S)
