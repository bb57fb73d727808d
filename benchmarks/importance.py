"""What rare figures cost with importance sampling, on one core and without start-up."""

import statistics
import time
from typing import Any

import numpy as np

import apdray
from benchmarks.common import parser, reference_profiles, verdict_line

_SEEDS = range(5)


def main() -> bool:
    """Print the costs and both targets."""
    profiles = reference_profiles(parser(__doc__).parse_args().data)
    base = apdray.Scenario(profiles, 400, gamma_kw=20, floor=1e-5)
    apdray.run(base, backend="inline", max_samples=1)  # loads the kernels
    limits = [_limit_at(base, risk) for risk in (1e-3, 1e-11)]
    # With one wide power slot, the overload probability is all that is left to estimate.
    alone = base.replace(gamma_kw=1e4, kpis=[apdray.Kpi("overload_probability")])
    usual, rare = (_cost(f"Overload alone at {kw:.1f} kW", alone, limit_kw=kw) for kw in limits)
    whole = [_cost(f"Whole run at {kw:.1f} kW", base, limit_kw=kw) for kw in limits]
    deep = _cost("Whole run, floor 1e-12", base, floor=1e-12)
    _cost("Whole run, floor 1e-5", base)
    plain = _cost("Whole run, floor 1e-5, plain sampling", base, range(1), importance=False)
    return all(
        [
            verdict_line("Time at 1e-11 / at 1e-3, overload alone", rare / usual, at_most=5),
            verdict_line("Time at 1e-11 / at 1e-3, whole run", whole[1] / whole[0], at_most=5),
            verdict_line("Floor 1e-12 / plain sampling at floor 1e-5", deep / plain, at_most=1),
        ]
    )


def _limit_at(scenario: apdray.Scenario, risk: float) -> float:
    """The limit whose overload probability is about `risk`."""
    asked = scenario.replace(kpis=[apdray.Kpi("quantile", level=1 - risk, name="limit")])
    return float(np.round(apdray.run(asked, backend="inline").kpi("limit").high, 1))


def _cost(label: str, scenario: apdray.Scenario, seeds: range = _SEEDS, **changes: Any) -> float:
    """The median seconds of a whole call."""
    seconds = []
    for seed in seeds:
        changed, start = scenario.replace(seed=seed, **changes), time.perf_counter()
        result = apdray.run(changed, backend="inline", workers=1)
        seconds.append(time.perf_counter() - start)
    median, risk = statistics.median(seconds), result.overload
    print(
        f"{label:<40}{median:>7.3f} s {result.samples:>12,} samples"
        f"   overload {risk.low:.3g} to {risk.high:.3g}, {risk.state}"
    )
    return median


if __name__ == "__main__":
    raise SystemExit(not main())
