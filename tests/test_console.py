import os

from gnuradio.oqam._console import say


def test_a_status_line_that_nobody_reads_holds_nothing_up():
    reading, writing = os.pipe()
    with open(reading) as reader, open(writing, "w") as writer:
        for _ in range(5000):
            say(100 * "x", writer, may_wait=False)
        assert reader.readline() == 100 * "x" + "\n"
