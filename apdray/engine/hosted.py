"""The driver's end of the line to the host process."""

import contextlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, cast

from apdray.engine import embedded
from apdray.engine.messages import Breakdown, Order, Plan, Report
from apdray.model.errors import RunError


class _Host:
    """A host process. It imports Ray at once, and starts or joins one only when it gets a job."""

    def __init__(self, address: str | None) -> None:
        self._home = None if address else embedded.private_home()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        setup = str(os.getpid()), address or "", self._home or ""
        # In a session of its own, the terminal's Ctrl-C reaches only the driver.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "apdray.engine.host", *setup],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=_environment(self._home),
            cwd=self._home,
            start_new_session=True,
        )
        self.input = cast(IO[bytes], self._process.stdin)
        self.output = cast(IO[bytes], self._process.stdout)

    def last_words(self) -> str:
        self._log.seek(0)
        return " ".join(self._log.read().decode(errors="replace").strip().splitlines()[-1:])

    def end(self, used: bool) -> None:
        with contextlib.suppress(OSError):
            self.input.close()
        try:
            self._process.wait(8 if used else 0)  # one that got no job has started no Ray
        except subprocess.TimeoutExpired:
            self._process.kill()  # its children end with it
            self._process.wait()
        self._log.close()
        if self._home is not None:
            shutil.rmtree(self._home, ignore_errors=True)


_ahead: dict[str | None, _Host] = {}


@contextlib.contextmanager
def head_start(backend: str | None, address: str | None) -> Iterator[None]:
    """Have the host of a coming run import Ray, while this process is busy with its own imports."""
    if backend in (None, "ray") and address not in _ahead:
        with contextlib.suppress(OSError):  # the run meets it again, and reports it
            _ahead[address] = _Host(address)
    try:
        yield
    finally:
        if address in _ahead:
            unused = _ahead.pop(address)
            unused.end(used=False)
            unused.output.close()


class HostedLink:
    """An orchestrator actor on the cluster at `address`, or on an embedded Ray without one."""

    def __init__(self, plan: Plan, post: Callable[[Report], None], address: str | None) -> None:
        self._post = post
        self._used = self._closed = False
        try:
            self._host = _ahead.pop(address) if address in _ahead else _Host(address)
        except OSError as error:
            raise RunError(
                f"Ray could not be started: {error}. It needs some room in the temporary folder, "
                "which TMPDIR names. The backend `inline` needs no Ray."
            ) from None
        self._reader = threading.Thread(target=self._read, name="apdray-link", daemon=True)
        self._reader.start()
        self._write(plan)

    def send(self, order: Order) -> None:
        """Pass an order on. The host takes it once it has imported Ray, also while Ray starts."""
        self._used = True
        self._write(order)

    def close(self) -> None:
        """Return once the host, and all that it started, has ended."""
        self._closed = True
        self._write(None)
        self._host.end(self._used)
        self._reader.join(1)

    def _write(self, message: object) -> None:
        with contextlib.suppress(OSError):  # the reader reports a host that has gone
            pickle.dump(message, self._host.input, protocol=5)
            self._host.input.flush()

    def _read(self) -> None:
        output = self._host.output
        with output, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._post(pickle.load(output))
        if not self._closed:
            last = self._host.last_words()
            said = f" Its last words: {last[:600]}" if last else ""
            self._post(Breakdown(f"the connection to Ray was lost.{said}"))


def _environment(home: Path | None) -> dict[str, str]:
    paths = os.pathsep.join(dict.fromkeys(str(Path(path).absolute()) for path in sys.path))
    given = os.environ | {"PYTHONPATH": paths}
    if home is not None:
        return embedded.environment(home, given) | {"RAY_AUTH_MODE": "token"}
    if given.get("RAY_ADDRESS") == "local":  # "auto" would start a Ray with none of our settings
        del given["RAY_ADDRESS"]
    # By default Ray tries a wrong address for minutes.
    return {"RAY_gcs_server_port_wait_time_s": "2", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"} | given
