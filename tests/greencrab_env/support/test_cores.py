import signal
import threading

import pytest

from greencrab_env.support.cores import in_threads


def test_ctrl_c_does_not_wait_for_work_under_way_and_that_work_stops():
    returned, ended, rounds = threading.Event(), threading.Event(), []

    def tune(_):
        try:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            rounds.append(returned.wait(20))
            for number in range(50):
                in_threads(rounds.append, [number])
        finally:
            ended.set()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A suite in the background ignores it.
    try:
        with pytest.raises(KeyboardInterrupt):
            in_threads(tune, ["card"])
    finally:
        signal.signal(signal.SIGINT, before)
    returned.set()
    assert ended.wait(60)
    assert rounds == [True]
