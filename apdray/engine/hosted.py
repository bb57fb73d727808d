"""The driver's end of the line to the host process."""

import contextlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, cast

from apdray.engine import embedded
from apdray.engine.host import Setup
from apdray.engine.messages import Breakdown, Order, Plan, Report


class HostedLink:
    """An orchestrator actor on the cluster at `address`, or on an embedded Ray without one."""

    def __init__(self, plan: Plan, post: Callable[[Report], None], address: str | None) -> None:
        self._post = post
        self._used = self._closed = False
        self._home = None if address else embedded.private_home()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        # In a session of its own, the terminal's Ctrl-C reaches only the driver.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "apdray.engine.host"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=_environment(self._home),
            cwd=self._home,
            start_new_session=True,
        )
        self._input = cast(IO[bytes], self._process.stdin)
        self._reader = threading.Thread(target=self._read, name="apdray-link", daemon=True)
        self._reader.start()
        self._write(Setup(plan, address, self._home, os.getpid()))

    def send(self, order: Order) -> None:
        """Pass an order on. The host takes it at once, also while Ray is starting."""
        self._used = True
        self._write(order)

    def close(self) -> None:
        """Return once the host, and all that it started, has ended."""
        self._closed = True
        if not self._used:
            self._process.kill()  # it has started nothing
        self._write(None)
        with contextlib.suppress(OSError):
            self._input.close()
        try:
            self._process.wait(8)
        except subprocess.TimeoutExpired:
            self._process.kill()  # Ray's processes end with their parent
            self._process.wait()
        self._reader.join(1)
        self._log.close()
        if self._home is not None:
            shutil.rmtree(self._home, ignore_errors=True)

    def _write(self, message: object) -> None:
        with contextlib.suppress(OSError):  # the reader reports a host that has gone
            pickle.dump(message, self._input, protocol=5)
            self._input.flush()

    def _read(self) -> None:
        output = cast(IO[bytes], self._process.stdout)
        with output, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._post(pickle.load(output))
        if not self._closed:
            self._log.seek(0)
            last = " ".join(self._log.read().decode(errors="replace").strip().splitlines()[-1:])
            said = f" Its last words: {last[:600]}" if last else ""
            self._post(Breakdown(f"the connection to Ray was lost.{said}"))


def _environment(home: Path | None) -> dict[str, str]:
    paths = os.pathsep.join(dict.fromkeys(str(Path(path).absolute()) for path in sys.path))
    given = os.environ | {"PYTHONPATH": paths}
    if home is not None:
        return embedded.environment(home, given)
    if given.get("RAY_ADDRESS") == "local":  # "auto" would start a Ray with none of our settings
        del given["RAY_ADDRESS"]
    # By default Ray tries a wrong address for minutes.
    return {"RAY_gcs_server_port_wait_time_s": "2", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"} | given
