import threading

import pytest

from rbtr_cli.parallel import limit_threads, parallel_feed, parallel_map


@pytest.fixture(autouse=True)
def three_threads():
    with limit_threads(3):
        yield


def test_results_keep_their_order():
    assert parallel_map(lambda number: number * number, range(50)) == [number**2 for number in range(50)]


def test_results_are_fed_in_order_and_reported_to_the_caller():
    overtaken, fed, shares = threading.Event(), [], []

    def work(number):
        if number == 0:
            overtaken.wait(60)
        if number == 9:
            overtaken.set()
        return number

    parallel_feed(work, range(20), fed.append, lambda share: shares.append((share, threading.get_ident())))
    assert fed == list(range(20))
    assert sum(share for share, _ in shares) == pytest.approx(1)
    assert {thread for _, thread in shares} == {threading.get_ident()}


def test_all_threads_work_and_nested_calls_stay_on_theirs():
    together = threading.Barrier(3, timeout=60)

    def threads_used(_):
        together.wait()
        return set(parallel_map(lambda _: threading.get_ident(), range(5)))

    for _ in range(2):
        used = parallel_map(threads_used, range(3))
        assert [len(some) for some in used] == [1, 1, 1]
        assert threading.get_ident() in set.union(*used)


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_any_thread_reaches_the_caller(in_caller):
    together, caller = threading.Barrier(3, timeout=60), threading.get_ident()

    def fail(_):
        together.wait()
        if (threading.get_ident() == caller) == in_caller:
            raise KeyError

    with pytest.raises(KeyError):
        parallel_map(fail, range(3))
