"""The embedded Ray: what it may touch, and that nothing of it stays behind."""

import contextlib
import ipaddress
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import apdray
from apdray.engine import embedded, hosted
from tests.engine.cases import bare, substation
from tests.engine.toys import Chain, Chores, alone, drive


def _host(driver):
    while True:  # a process that has just been started may show no command yet
        for child in driver.children():
            with contextlib.suppress(psutil.Error):
                if "apdray.engine.host" in child.cmdline():
                    return child
        assert driver.children()


def _wait_until_gone(processes):
    def alive(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 60
    while left := [process for process in processes if alive(process)]:
        assert time.monotonic() < deadline, left
        time.sleep(0.05)


def test_it_keeps_to_loopback_and_leaves_nothing_even_from_another_thread(capfd):
    before, seen = dict(os.environ), {}

    def look(driver):
        if driver.pulse.workers == 2 and not seen:
            host = _host(psutil.Process())
            family = [host, *host.children(recursive=True)]
            sockets = [socket for member in family for socket in member.net_connections()]
            ends = [end.ip for socket in sockets for end in (socket.laddr, socket.raddr) if end]
            seen.update(family=family, home=Path(host.cwd()), ends=ends)
            seen["mode"] = seen["home"].stat().st_mode & 0o777
            seen["token"] = (seen["home"] / ".ray" / "auth_token").exists()

    sizes = (4, 16, 400)
    with ThreadPoolExecutor(1) as thread:
        (finished,) = thread.submit(drive, [(Chain(sizes), Chores(0.01))], look, workers=2).result()
    assert finished.job.digest == alone(Chain(sizes))
    assert (finished.facts.backend, finished.facts.workers) == ("ray", 2)
    assert len(seen["ends"]) > 5
    assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip in seen["ends"])
    assert seen["token"], "other users of this machine could run code in it"
    assert seen["mode"] == 0o700
    assert not any(member.is_running() for member in seen["family"])
    assert not seen["home"].exists()
    assert dict(os.environ) == before
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("workers", [1, 2])
def test_one_seed_gives_one_result_on_ray_and_inline(workers):
    scenarios = [
        substation(),
        substation(importance=False, by="day"),
        substation(rule="paper", epsilon=0.2),
        substation(deviation=apdray.Uniform(-0.4, 0.4), shared=apdray.Uniform(-0.05, 0.05)),
    ]
    inline = [apdray.run(scenario, backend="inline", workers=1) for scenario in scenarios]
    assert inline[0].overload.estimator == "importance"
    # All but the last few start as errands, so the first is also among the last.
    on_ray = apdray.run_many([*scenarios, scenarios[0]], workers=workers)
    assert {(result.run.backend, result.run.workers) for result in on_ray} == {("ray", workers)}
    assert list(map(bare, on_ray)) == list(map(bare, [*inline, inline[0]]))


def test_a_head_start_that_is_not_used_leaves_nothing():
    with hosted.head_start(None, None):
        host = _host(psutil.Process())
        home = Path(host.cwd())
    assert not host.is_running()
    assert not home.exists()


@pytest.mark.parametrize("moment", ["starting", "sampling"])
def test_nothing_outlives_a_driver_that_is_killed(moment):
    script = (
        "from tests.engine.toys import *\n"
        "drive([(Chain([9000]), Chores(0.1))], lambda d: print(d.pulse.workers), workers=1)"
    )
    with subprocess.Popen([sys.executable, "-uc", script], stdout=subprocess.PIPE) as driver:
        for line in driver.stdout:
            host = _host(psutil.Process(driver.pid))
            family = [host, *host.children(recursive=True)]
            if int(line) if moment == "sampling" else len(family) > 3:
                break
        home = Path(host.cwd())
        driver.kill()
    assert driver.returncode == -signal.SIGKILL
    _wait_until_gone(family)
    assert not home.exists()


def test_a_host_that_is_killed_ends_the_run_and_takes_ray_with_it():
    family = []

    def kill(driver):
        if driver.pulse.workers and not family:
            host = _host(psutil.Process())
            family.extend(host.children(recursive=True))
            host.kill()

    (finished,) = drive([(Chain([9000]), Chores(0.1))], kill, workers=1)
    assert "the connection to Ray was lost" in finished.fault.message
    _wait_until_gone(family)


def test_the_callers_ray_settings_cannot_open_it_up(tmp_path):
    given = {"HOME": "/home/ann", "RAY_AUTH_MODE": "disabled", "RAY_ADDRESS": "auto", "LANG": "C"}
    given |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "RAY_USAGE_STATS_ENABLED": "1"}
    made = embedded.environment(tmp_path, given)
    assert embedded.LOOPBACK.items() <= made.items()
    assert not {"RAY_AUTH_MODE", "RAY_ADDRESS"} & made.keys()
    assert (made["HOME"], made["LANG"]) == (str(tmp_path), "C")
    assert made["XDG_CACHE_HOME"] == "/home/ann/.cache"  # where a read-only install compiles to


def test_its_home_is_private_short_and_stops_the_cloud_probe(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_TMPDIR", str(tmp_path))
    home = embedded.private_home()
    (marker := home / "ray_bootstrap_config.yaml").unlink()
    mode = home.stat().st_mode & 0o777
    home.rmdir()
    assert mode == 0o700
    assert len(str(marker.parent)) <= 32
