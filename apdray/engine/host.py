"""The process that talks to Ray for the driver: a plan and orders in, reports out.

Ray reads its settings when it is imported, takes over signals, prints, and ends a process that
loses its cluster. Here that touches nothing of the caller's. When the input closes, however the
driver ended, the host ends all that it started.
"""

import contextlib
import ctypes
import gc
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
import time
from pathlib import Path
from typing import IO, Any, NamedTuple, NoReturn

import psutil

from apdray.engine.messages import Admission, Breakdown, Plan, Report

_PR_SET_CHILD_SUBREAPER = 36
_LEAST_STORE, _USUAL_STORE = 80 << 20, 1 << 30


class Setup(NamedTuple):
    """Join the cluster at `address`, or embed one in `home`. `driver` is a process id."""

    address: str | None
    home: Path | None
    driver: int


def main() -> None:
    """Serve the driver until it goes away."""
    gc.set_threshold(100_000)  # Ray's import makes many objects and no garbage
    driver, address, home = sys.argv[1:]
    setup = Setup(address or None, Path(home) if home else None, int(driver))
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform == "linux":  # orphans come to us, so none can slip away
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        for line in (source, sink):  # the driver must see them close when this process ends
            os.register_at_fork(after_in_child=line.raw.close)
    # A scheduler may signal every process of a job. The driver needs us for its partial result.
    signal.signal(signal.SIGTERM, lambda *_: None)
    # The driver is still reading its input. Ray itself starts only with the first job.
    with contextlib.suppress(Exception):  # `_serve` meets it again, and reports it
        from apdray.engine import lean

        if setup.home is not None:
            lean.prepare(setup.home)
    orders: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_serve, args=(setup, orders, sink), daemon=True).start()
    threading.Thread(target=_watch, args=(setup,), daemon=True).start()
    try:
        while (order := pickle.load(source)) is not None:
            orders.put(order)
    finally:
        _leave(setup)


def _serve(setup: Setup, orders: queue.SimpleQueue[Any], sink: IO[bytes]) -> None:
    """Ray starts on this thread, which must last: Ray's processes end with their thread."""
    lock = threading.Lock()

    def post(report: Report) -> None:
        with lock:
            pickle.dump(report, sink)
            sink.flush()

    try:
        from apdray.engine.actors import RayLink

        plan, order = orders.get(), orders.get()
        _connect(setup, plan, order.work.nbytes if isinstance(order, Admission) else 0)
        link = RayLink(plan, post)
    except Exception as error:
        cause = " ".join(str(error).split())[:600].rstrip(".")
        post(
            Breakdown(
                f"the Ray cluster at {setup.address} could not be joined: {cause}. Check the "
                "address and the token, and that Ray and Python are the same on both sides."
                if setup.address
                else f"Ray could not be started: {cause}. The backend `inline` needs no Ray."
            )
        )
        return
    while True:
        link.send(order)
        order = orders.get()


def _connect(setup: Setup, plan: Plan, work_bytes: int) -> None:
    import ray

    if setup.home is None:
        ray.init(address=setup.address, log_to_driver=False)
        return
    from apdray.engine import lean

    # The store is mapped lazily, so room that is not used costs nothing.
    store = min(_USUAL_STORE + 2 * work_bytes, psutil.virtual_memory().available // 3)
    lean.start(setup.home, plan.most or 1, plan.least, max(store, _LEAST_STORE))


def _watch(setup: Setup) -> None:
    """A process that the driver forked may hold our input open after the driver has died."""
    with contextlib.suppress(psutil.Error):
        driver = psutil.Process(setup.driver)
        while driver.is_running() and driver.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    _leave(setup)


def _leave(setup: Setup) -> NoReturn:
    try:
        if setup.home is None and hasattr(ray := sys.modules.get("ray"), "shutdown"):
            goodbye = threading.Thread(target=ray.shutdown, daemon=True)  # type: ignore[union-attr]
            goodbye.start()
            goodbye.join(1)
        deadline = time.monotonic() + 4
        while (family := psutil.Process().children(recursive=True)) and time.monotonic() < deadline:
            for process in family:
                with contextlib.suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(family, timeout=1)
        if setup.home is not None:
            shutil.rmtree(setup.home, ignore_errors=True)
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
