"""Waiting for processes that a test started."""

import contextlib
import time

import psutil


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.1)
    return value


def living(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def family(process):
    """The descendants of a process that was started with `psutil.Popen`."""
    return process.children(recursive=True) if living([process]) else []


@contextlib.contextmanager
def started(command, **options):
    """A process that ends with the block, and its descendants with it."""
    with psutil.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            for member in [*family(process), process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
