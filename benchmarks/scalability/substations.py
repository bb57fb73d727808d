"""Many small scenarios in one call, from their files to their stored results."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import apdray
from apdray.model.profiles import Profiles
from benchmarks.scalability.measured import Row, one_core

COUNT, _TIME_SLOTS = 100, 24
_PROBED = 7  # before and after, every seventh runs in a plain loop, to time its batches alone
_SINGLE = 34  # and three in calls of their own


def timed(profiles: Profiles, workers: int, address: str | None, importance: bool) -> Row:
    """The time of one call for `COUNT` substations, less one start-up, against their sampling.

    `ratio` takes that to be the batches alone, spread evenly over the workers: reading, stopping
    rules, messages and writing all count against it. `ratio_to_single_runs` takes the sampling
    time that runs report when each has the same pool to itself.
    """
    pool: dict[str, Any] = {"workers": workers, "address": address}
    with tempfile.TemporaryDirectory() as scratch:
        files = _write(profiles, Path(scratch), importance)
        probes = [one_core(apdray.load(file)) for file in files[::_PROBED]]
        singles = [_single(file, pool) for file in files[::_SINGLE]]
        began = time.perf_counter()
        results = apdray.run_many(files, out=Path(scratch, "out"), **pool)
        seconds = time.perf_counter() - began
        probes += [one_core(apdray.load(file)) for file in files[_PROBED // 2 :: _PROBED]]
    if unfinished := [result for result in results if getattr(result, "stop", None) != "done"]:
        raise RuntimeError(f"a substation did not finish: {unfinished[0]}")
    samples = sum(result.samples for result in results)
    probed_samples, probed_seconds = map(sum, zip(*probes, strict=True))
    sampling = samples * probed_seconds / probed_samples / workers
    start_up = min(start for start, _ in singles)
    one_by_one = COUNT * sum(own for _, own in singles) / len(singles)
    return {
        "sampling": "default" if importance else "plain",
        "workers": workers,
        "samples": samples,
        "seconds": seconds,
        "start_up_seconds": start_up,
        "batch_seconds": sampling,
        "ratio": (seconds - start_up) / sampling,
        "ratio_to_single_runs": (seconds - start_up) / one_by_one,
    }


def _single(file: Path, pool: dict[str, Any]) -> tuple[float, float]:
    """The seconds of start-up and of sampling in a call for one substation."""
    began = time.perf_counter()
    sampling = apdray.run(file, **pool).run.sampling_seconds
    return time.perf_counter() - began - sampling, sampling


def _write(profiles: Profiles, folder: Path, importance: bool) -> list[Path]:
    """Each substation has homes drawn at random on one day, and its expected peak as its limit."""
    random = np.random.default_rng(0)
    rows, users = profiles.kw.shape
    times = np.datetime64("2025-01-01T00:00") + np.arange(_TIME_SLOTS) * np.timedelta64(60, "m")
    header = ",".join(["time", *(f"home_{user}" for user in range(users))])
    files = []
    for number in range(COUNT):
        first = number % (rows // _TIME_SLOTS) * _TIME_SLOTS
        kw = profiles.kw[first : first + _TIME_SLOTS][:, random.integers(users, size=users)]
        lines = [",".join(map(str, [at, *row])) for at, row in zip(times, kw.tolist(), strict=True)]
        (folder / f"{number}.csv").write_text("\n".join([header, *lines]) + "\n")
        files.append(folder / f"substation-{number}.toml")
        files[-1].write_text(
            f'[profiles]\npath = "{number}.csv"\nunit = "kW"\n'
            f"[substation]\nlimit_kw = {kw.sum(axis=1).max():.0f}\n"
            f"[analysis]\nimportance = {str(importance).lower()}\n"
        )
    return files
