"""Fitted models: how fast they are made and sampled, and how well they hold on later data."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import apdray
from apdray.api.demo import household_profiles
from apdray.calibration.baseline import baseline
from apdray.io.meters import Readings, read_readings
from apdray.sampling.sampler import Sampler, Wanted
from benchmarks.common import parser, verdict_line

_LONDON = "lcl_80x2012-2013_60min_kwh.csv.gz"
_SWISS = "swiss_537x7wk_15min_kwh.csv.gz"
_FAULTY = ("2046645", "9717902")
_LONDON_TARGETS = {"0.99": (0.005, 0.02), "0.95": (0.035, 0.07), "0.01": (0.003, 0.025)}
_SWISS_TARGETS = {"0.99": (0.0, 0.03)}


def generated(users: int, days: int, slot_minutes: int = 60) -> Readings:
    """Generated homes, with skewed errors of their own and weather that they share."""
    profiles = household_profiles(users, days, slot_minutes)
    random = np.random.default_rng(1)
    weather = np.repeat(random.normal(1, 0.08, days), len(profiles.kw) // days)
    kw = profiles.kw * weather[:, None] * random.lognormal(-0.125, 0.5, profiles.kw.shape)
    return Readings(kw, profiles.users, profiles.times, slot_minutes, profiles.timezone)


def homes(readings: Readings, columns: np.ndarray) -> Readings:
    """Some of the users."""
    users = tuple(readings.users[column] for column in columns)
    return replace(readings, kw=readings.kw[:, columns], users=users)


def hourly(readings: Readings) -> Readings:
    """Quarter hours as hours."""
    kw = readings.kw.reshape(-1, 4, len(readings.users)).mean(axis=1)
    return replace(readings, kw=kw, times=readings.times[::4], slot_minutes=60.0)


def forecasts(readings: Readings) -> dict[str, np.ndarray]:
    """The baseline and four other forecasts, all from the second week on."""
    kw, day = readings.kw, round(1440 / readings.slot_minutes)
    mean = baseline(kw, readings.times, readings.slot_minutes, readings.timezone)[0][: len(kw)]
    made = {
        "baseline": mean,
        "yesterday": np.roll(kw, day, axis=0),
        "last week": np.roll(kw, 7 * day, axis=0),
        "20% too low": 0.8 * mean,
        "smoothed": sum(np.roll(mean, shift, axis=0) for shift in range(-2, 3)) / 5,
    }
    for values in made.values():
        values[: 7 * day] = np.nan
    return made


def row(label: str, outcome, targets: dict[str, tuple[float, float]]) -> bool:
    """Print one backtest, and return whether it meets the `targets`."""
    shares = outcome.above | outcome.below
    met = all(low <= shares[key] <= high for key, (low, high) in targets.items())
    figures = "".join(f"{shares[key]:>8.2%}" for key in ("0.99", "0.95", "0.05", "0.01"))
    word = ("met" if met else "MISSED") if targets else ""
    print(f"{label:<44}{figures}{outcome.crps_kw:>8.2f}  {outcome.verdict:<13}{word}", flush=True)
    return met


def table(title: str, sets: dict[str, Readings], split: str, targets: dict) -> None:
    """Fit before `split` and test from it on. The first set also meets the simpler models."""
    wanted = ", ".join(f"{key}: {low:.1%} to {high:.1%}" for key, (low, high) in targets.items())
    print(f"\n{title}. Targets by level: {wanted}")
    print(f"{'':<44}{'>99%':>8}{'>95%':>8}{'<5%':>8}{'<1%':>8}{'CRPS kW':>8}")
    first = next(iter(sets.values()))
    row("five points", apdray.backtest(first, start=split), {})
    alone = apdray.fit(first, end=split, independent=True)
    row("fitted, independent", apdray.backtest(first, model=alone, start=split), {})
    met = []
    for name, readings in sets.items():
        for method, expected in forecasts(readings).items():
            model = apdray.fit(readings, expected=expected, end=split)
            outcome = apdray.backtest(readings, expected=expected, model=model, start=split)
            met.append(row(f"{name}, {method}", outcome, targets))
    print(f"{sum(met)} of {len(met)} met")


def metered(data: Path) -> Readings:
    """Print the tables of the metered homes, and return the 130 Swiss ones."""
    london = read_readings(data / "data" / _LONDON, unit="kWh", timezone="UTC")
    everyone = np.arange(len(london.users))
    sets = {"80 homes": london}
    sets |= {
        f"homes {at + 1} to {at + 40}": homes(london, everyone[at : at + 40]) for at in (0, 40)
    }
    table("London, fitted on 2012 and tested on 2013", sets, "2013-01-01", _LONDON_TARGETS)

    quarters = read_readings(data / "data" / _SWISS, unit="kWh")
    swiss = hourly(quarters)
    sound = np.flatnonzero(swiss.kw.any(axis=0) & ~np.isin(swiss.users, _FAULTY))
    sets = {
        f"homes {at + 1} to {at + 130}": homes(swiss, sound[at : at + 130])
        for at in (0, 130, 260, 390)
    }
    sets["homes 1 to 30"] = homes(swiss, sound[:30])
    sets["homes 1 to 130, 15 minutes"] = homes(quarters, sound[:130])
    sets[f"all {len(sound)} sound homes"] = homes(swiss, sound)
    sets["all 537, faulty meters too"] = swiss
    half = str(swiss.times[len(swiss.times) // 2])
    table(
        "Switzerland, fitted on the first half and tested on the second", sets, half, _SWISS_TARGETS
    )
    return sets["homes 1 to 130"]


def rate(scenario: apdray.Scenario) -> float:
    """Plain samples per second of CPU time, at the best of five batches."""
    sampler, (plan,) = Sampler(scenario._demand), scenario._rounds
    wanted, size, seconds = Wanted(plan.limit_kw, slots=plan.grid), 2_000_000, []
    for seed in range(5):
        began = time.process_time()
        sampler.batch(plan.rows, size, np.random.default_rng(seed), wanted)
        seconds.append(time.process_time() - began)
    return size / min(seconds)


def main() -> None:
    """Print each figure beside its target."""
    data = parser(__doc__).parse_args().data
    if data is None:
        readings = generated(130, 180)
        split = str(readings.times[len(readings.times) // 2])
        table("Generated homes, fitted on the first half", {"130 homes": readings}, split, {})
    else:
        readings = metered(data)
    profiles, model = apdray.forecast(readings), apdray.fit(readings)
    limit_kw = float(profiles.kw.sum(axis=1).max())
    plain = rate(apdray.Scenario(profiles, limit_kw))
    fitted = rate(apdray.Scenario(profiles, limit_kw, deviation=model))
    print(f"\nMillion samples a second: {plain / 1e6:.1f} five-point, {fitted / 1e6:.1f} fitted")
    verdict_line("Sampling rate, fitted over five-point", fitted / plain, at_least=0.25)
    for minutes in (60, 15):
        year, began = generated(500, 365, minutes), time.perf_counter()
        apdray.fit(year)
        label = f"Seconds to fit a year of 500 generated users, {minutes}-minute slots"
        verdict_line(label, time.perf_counter() - began, at_most=60)


if __name__ == "__main__":
    main()
