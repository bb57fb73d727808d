"""The embedded Ray's workers, forked from one process that has done their imports.

Importing Ray, SciPy and Numba is most of what a worker costs. Here it is done once, while the
driver reads its input and Ray starts. The raylet runs a stand-in, which asks for a fork and
lives as long as that does. Linux only.
"""

import contextlib
import ctypes
import gc
import importlib
import marshal
import os
import runpy
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

STAND_IN = [sys.executable, "-I", "-S", str(Path(__file__).with_name("stand_in.py"))]

_PR_SET_PDEATHSIG = 1
_LAUNCHER_ONLY = ("--language", "--serialized-runtime-env-context")


def start(place: Path, modules: Sequence[str]) -> None:
    """Fork the server, which imports `modules`. The caller must have no other thread yet."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(place))
        listener.listen(socket.SOMAXCONN)
        _fork(lambda: _serve(listener, modules))


def _fork(life: Callable[[], None]) -> None:
    parent = os.getpid()
    if not os.fork():
        _live(life, parent)


def _live(life: Callable[[], None], parent: int) -> NoReturn:
    try:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
        if os.getppid() == parent:
            life()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _serve(listener: socket.socket, modules: Sequence[str]) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    for name in modules:
        with contextlib.suppress(Exception):  # a worker meets it again, and reports it
            importlib.import_module(name)
    gc.freeze()  # collecting would copy the shared pages into each worker
    while True:
        with listener.accept()[0] as line:
            _fork(lambda: _work(listener, line))


def _work(listener: socket.socket, line: socket.socket) -> None:
    listener.close()
    os.setpgid(0, 0)  # the raylet may end a worker's whole group
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    with line.makefile("rb") as request:
        given, environment = marshal.load(request)
    os.environ.update(environment)
    threading.Thread(target=_end_with, args=(line,), daemon=True).start()
    arguments = [argument for argument in given if not argument.startswith(_LAUNCHER_ONLY)]
    # Ray puts the interpreter's own flags, such as -s, before the worker's script.
    while arguments[0].startswith("-"):
        del arguments[0]
    sys.argv = arguments
    runpy.run_path(arguments[0], run_name="__main__")


def _end_with(line: socket.socket) -> None:
    with contextlib.suppress(OSError):
        line.recv(1)
    os._exit(1)
