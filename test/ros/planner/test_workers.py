import threading

import pytest

from coverage_planner.ros.planner.workers import BusyError, RequestQueue, Worker


def test_requests_during_a_run_make_one_more_run_and_a_fault_is_survived():
    entered, release, runs, faults = threading.Semaphore(0), threading.Event(), [], []

    def work():
        runs.append(1)
        entered.release()
        release.wait(30)
        raise RuntimeError("broken")

    worker = Worker("test", work, faults.append)
    worker.request_run()
    assert entered.acquire(timeout=30)
    for _ in range(50):
        worker.request_run()
    release.set()
    assert entered.acquire(timeout=30)
    worker.stop()
    assert len(runs) == 2
    assert "broken" in faults[0]


def test_a_full_queue_refuses_and_stop_cancels():
    queue, cancel = RequestQueue("job", capacity=1), threading.Event()
    job = queue.submit(lambda: cancel.wait(30), cancel)
    with pytest.raises(BusyError, match="no room for another job"):
        queue.submit(int, threading.Event())
    queue.stop()
    assert job.result(30)
    assert queue.submit(int, threading.Event()).result(30) == 0
