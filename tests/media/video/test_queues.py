"""The queues keep their order, and never grow with the clip."""

import threading
from contextlib import closing

import pytest

from rbtr_cli.media.video.queues import read_ahead, write_behind

FRAME_BYTES = 25 * 10**6


def test_reading_starts_far_ahead_and_then_stays_close():
    made = []
    with closing(read_ahead((made.append(n) or n for n in range(100)), FRAME_BYTES)) as items:
        leads = [len(made) - 1 - item for item in items]
    assert made == list(range(100)) and max(leads) <= 8 and max(leads[8:]) <= 2


def test_items_are_written_in_order_and_few_wait():
    written = []
    with write_behind(written.append, FRAME_BYTES, lambda: None) as submit:
        for item in range(50):
            submit(item)
            assert item - len(written) < 8
    assert written == list(range(50))


def test_a_fault_in_writing_reaches_the_caller_and_interrupts_the_writer():
    interrupted = threading.Event()
    with pytest.raises(ZeroDivisionError), write_behind(lambda n: 1 / n, 1, interrupted.set) as submit:
        submit(0)
    assert interrupted.is_set()
