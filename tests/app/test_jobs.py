"""Work in other processes: its progress, and stopping it."""

import time

from sourcesim.app.jobs import JobRunner


def until(job, condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        job.wait(job.version, 0.05)


def test_long_work_shows_progress_and_is_stopped_and_the_next_is_done(asked):
    runner = JobRunner()
    long = runner.start("offers", asked("resin-offers"))
    until(long, lambda: long.label == "Valuing the offers" or long.is_done)
    long.stop()
    until(long, lambda: long.is_done)
    assert (long.label, long.answer, long.error) == ("Valuing the offers", None, None)

    bad = runner.start("offers", asked("resin", {"spot.sd": "wide"}), long)
    until(bad, lambda: bad.is_done)
    assert bad.error == ("spot.sd", "Must be a number, not 'wide'")
