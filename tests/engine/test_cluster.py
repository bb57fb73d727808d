"""Faults on a real multi-node Ray cluster."""

import subprocess
import sys

import psutil

from tests.engine.toys import Chain, Chores, alone, drive


def test_a_cluster_without_a_cpu_says_what_it_waits_for_and_gives_up(cluster, monkeypatch):
    cluster.resize(0)
    monkeypatch.setenv("APDRAY_WAIT_SECONDS", "1")
    said = []
    watch = lambda driver: said.append(driver.pulse.waiting)  # noqa: E731
    (finished,) = drive([(Chain(), Chores())], watch, address=cluster.address)
    assert any("waiting for a free CPU" in text for text in said)
    assert "no sampler started within 1 s" in finished.fault.message


def test_a_killed_sampler_a_straggler_and_a_lasting_fault(cluster, tmp_path):
    cluster.resize(2)
    sizes = (4, 16, 64, 256)
    works = [
        Chores(0.005, "die", at=10, once=tmp_path / "died"),
        Chores(0.005, "raise", at=10),
        Chores(0.005, "hang", at=300, once=tmp_path / "hung"),
    ]
    killed, failed, straggled = drive(
        [(Chain(sizes, seconds=0.1), work) for work in works], address=cluster.address, workers=2
    )
    assert killed.job.digest == straggled.job.digest == alone(Chain(sizes))
    assert (tmp_path / "died").exists()
    assert "out of luck" in failed.fault.message
    hung = int((tmp_path / "hung").read_text())
    if psutil.pid_exists(hung):
        psutil.Process(hung).wait(30)  # it is released with the rest


def test_a_callers_own_ray_is_used_and_left_running(cluster):
    cluster.resize(2)
    script = f"""
import time, ray
from tests.engine.toys import *
ray.init(address={cluster.address!r})
(finished,) = drive([(Chain(), Chores())])
assert (finished.facts.backend, finished.job.digest) == ("ray", alone(Chain()))
while ray.available_resources().get("CPU") != 2:
    time.sleep(0.1)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_a_wrong_token_gets_a_clear_message(cluster, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "0" * 64)
    (finished,) = drive([(Chain(), Chores())], address=cluster.address)
    assert f"{cluster.address} could not be joined" in finished.fault.message
