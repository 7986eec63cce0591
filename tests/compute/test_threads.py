from threading import Event

import pytest

from bsopt import InputError
from bsopt.compute.threads import begin_on_threads, for_each_range, thread_count


@pytest.mark.parametrize("threads", [1, 3, 50])
def test_each_range_is_done_once(threads):
    done = []
    for_each_range(lambda *span: done.append(span), 10, 4, threads)
    assert sorted(done) == [(0, 4), (4, 8), (8, 10)]


def test_other_threads_work_before_the_caller_joins_them():
    worked = Event()
    finish = begin_on_threads(worked.set, 1, 2)
    assert worked.wait(60)
    finish()


def test_the_caller_does_not_wait_for_threads_that_are_busy_with_earlier_work():
    released, busy, done = Event(), Event(), []
    earlier = begin_on_threads(lambda: (busy.set(), released.wait(60)), 1, 2)
    busy.wait(60)
    begin_on_threads(lambda: done.append(released.is_set()), 1, 2)()
    released.set()
    earlier()
    assert done == [False]


def test_an_error_in_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        for_each_range(lambda start, _: 1 / (start - 7), 20, 1, 4)


def test_the_thread_count_follows_numbas_variable_and_refuses_zero(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "7")
    assert (thread_count(None), thread_count(3)) == (7, 3)
    with pytest.raises(InputError, match="threads is 0"):
        thread_count(0)
