"""The driver and the orchestrator, on threads."""

import threading
import time

import pytest

from apdray.engine import orchestrator
from apdray.engine.driver import Driver
from apdray.engine.messages import Snapshot
from apdray.engine.options import Options
from apdray.model.errors import InputError
from tests.engine.toys import SAMPLES, Chain, Chores, alone, drive


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_any_number_of_threads_gives_the_plain_answer(workers):
    (finished,) = drive([(Chain(), Chores())], backend="inline", workers=workers)
    assert (finished.stop, finished.job.digest) == ("done", alone(Chain()))
    assert (finished.facts.backend, finished.facts.workers) == ("inline", workers)
    assert finished.facts.samples_per_second * finished.facts.sampling_seconds == pytest.approx(840)


def test_a_failing_job_names_its_cause_and_the_others_go_on(tmp_path):
    works = [
        Chores(mischief="fail to start"),
        Chores(mischief="raise", at=30),
        Chores(mischief="refuse", at=30),
        Chores(mischief="raise", at=30, once=tmp_path / "once"),
    ]
    unstarted, raised, refused, retried = drive([(Chain(), w) for w in works], backend="inline")
    assert "OSError: no compiler" in unstarted.fault.message
    assert "5 times" in raised.fault.message and "out of luck" in raised.fault.message
    assert (raised.fault.bad_input, refused.fault.bad_input) == (False, True)
    assert (tmp_path / "once").exists()
    assert retried.job.digest == alone(Chain())


def test_a_time_budget_leaves_a_prefix_of_the_outcomes():
    (spent,) = drive([(Chain([9000]), Chores(0.01))], backend="inline", max_seconds=0.3)
    assert spent.stop == "budget"
    assert spent.job.digest == alone(Chain([9000]), spent.job.samples // SAMPLES)


def test_small_and_finished_jobs_start_no_ray(monkeypatch):
    monkeypatch.setattr("apdray.engine.driver.HostedLink", None)
    small = Chain()
    small.in_process = True
    done, empty = drive([(small, Chores()), (Chain([]), Chores())])
    assert (done.facts.backend, done.job.digest) == ("inline", alone(Chain()))
    assert (empty.stop, empty.facts.workers) == ("done", 0)


def test_a_halt_returns_the_job_as_far_as_it_came_and_ends_the_threads(monkeypatch):
    monkeypatch.setattr(orchestrator, "SNAPSHOT_SECONDS", 0.0)
    before = set(threading.enumerate())
    driver = Driver(Options(backend="inline"))
    driver.admit(0, Chain([9000]), Chores(0.01))
    while not (events := driver.poll(0.1)):
        pass
    assert isinstance(events[0], Snapshot)
    (halted,) = driver.halt()
    driver.close()
    assert halted.stop == "interrupted"
    assert halted.job.samples >= events[0].samples > 0
    assert halted.job.digest == alone(Chain([9000]), halted.job.samples // SAMPLES)
    deadline = time.monotonic() + 10
    while set(threading.enumerate()) - before:
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"backend": "dask"}, "ray, inline"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": 1.5}, "whole number"),
        ({"workers": 100_000}, "Ask for fewer"),
        ({"max_samples": -1}, "max_samples"),
        ({"max_seconds": float("nan")}, "max_seconds"),
        ({"address": ""}, "HOST:PORT"),
        ({"address": "http://127.0.0.1:8265"}, "HOST:PORT"),
        ({"address": "auto", "backend": "inline"}, "Remove it or the address"),
    ],
)
def test_bad_options_are_refused(options, said):
    with pytest.raises(InputError, match=said):
        Options(**options).plan(local=True)


def test_the_address_local_is_the_embedded_ray():
    assert Options(address="local").address is None
