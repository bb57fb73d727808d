"""Starts the embedded Ray without the helper processes that take most of its start-up time.

Ray has no setting for this, so it reaches into Ray's internals. It does so only in the host
process, which is ours alone, and only for the releases that it was tried on. Any other release
starts in the ordinary way, with the same loopback settings.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import ray

from apdray.engine import forkserver

TRIED = ("2.61.",)

_AGENT_PORTS = ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT")
_UNUSED_PORT = -1
# A raylet insists on its two agents, and ends if they do. These end when it does.
_IDLE_AGENT = [sys.executable, "-I", "-S", "-c", "input()"]
_FORK_SERVER = "forks"
_WORKERS_NEED = (
    "apdray.engine.actors",
    "apdray.engine.sampled.job",
    "apdray.sampling.sampler",
    "apdray.sampling.importance",
)


def prepare(home: Path) -> None:
    """Have the workers' imports done ahead. Call it before the process has a second thread."""
    if _tried():
        from ray.util import serialization_addons

        # Ray would import Arrow and Pydantic, only to learn to pickle what we never send.
        serialization_addons.apply = lambda context: None
        forkserver.start(home / _FORK_SERVER, _WORKERS_NEED)


def start(home: Path, cpus: int, samplers: int, store_bytes: int) -> None:
    """Start Ray with `cpus` CPUs, and with processes for the first `samplers` already starting."""
    if _tried():
        _trim(home, samplers + 1)
    ray.init(
        address="local",
        include_dashboard=False,
        num_cpus=cpus,
        num_gpus=0,
        object_store_memory=store_bytes,
        log_to_driver=False,
        _temp_dir=str(home / "r"),  # Ray opens this folder to all users, so it cannot be `home`
    )


def _tried() -> bool:
    return ray.__version__.startswith(TRIED) and sys.platform == "linux"


def _trim(home: Path, processes: int) -> None:
    from ray._private import node, services, utils

    # The autoscaler, the log forwarder, and the server whose one job is usage statistics.
    for name in ("start_monitor", "start_log_monitor", "start_api_server"):
        setattr(node.Node, name, lambda *args, **kwargs: None)
    # Ray imports a web server just to see whether its agents could use one.
    utils.get_dashboard_dependency_error = lambda: ImportError("not needed")
    os.environ.update(RAY_enable_pipe_based_agent_to_parent_health_check="1")
    launch = services.start_ray_process

    def launch_trimmed(command: list[str], kind: str, *args: Any, **kwargs: Any) -> Any:
        if kind == "raylet":
            command = _raylet_command(command, home, processes)
        return launch(command, kind, *args, **kwargs)

    services.start_ray_process = launch_trimmed  # type: ignore[assignment]


def _raylet_command(command: list[str], home: Path, processes: int) -> list[str]:
    raylet: Any = ray._raylet
    flags = dict(part.partition("=")[::2] for part in command)
    for port in _AGENT_PORTS:
        name = getattr(raylet, f"{port}_PORT_NAME")
        raylet.persist_port(flags["--session_dir"], flags["--node_id"], name, _UNUSED_PORT)
    changes = {
        "--dashboard_agent_command": subprocess.list2cmdline(_IDLE_AGENT),
        "--runtime_env_agent_command": subprocess.list2cmdline(_IDLE_AGENT),
        "--num_prestart_python_workers": processes,
        "--maximum_startup_concurrency": max(
            processes, int(flags["--maximum_startup_concurrency"])
        ),
    }
    if (server := home / _FORK_SERVER).is_socket():
        launcher = Path(ray.__file__).parent / "_private" / "workers" / "setup_worker.py"
        _, found, rest = flags["--python_worker_command"].partition(
            f"{subprocess.list2cmdline([launcher])} "
        )
        if found:
            stand_in = subprocess.list2cmdline([*forkserver.STAND_IN, server])
            changes["--python_worker_command"] = f"{stand_in} {rest}"
    names = [part.partition("=")[0] for part in command]
    return [
        f"{name}={changes[name]}" if name in changes else part
        for name, part in zip(names, command, strict=True)
    ]
