"""A real scenario for tests of the machinery, with an overload that is rare enough to be tilted."""

from dataclasses import replace

import numpy as np

import apdray
from apdray.model.result import RunFacts

KW = np.random.default_rng(0).uniform(0.5, 3, (48, 60)).round(2)
TIMES = np.datetime64("2025-01-06T00:00") + np.arange(len(KW)) * np.timedelta64(1, "h")
LIMIT_KW = 128


def substation(limit_kw=LIMIT_KW, **settings):
    return apdray.Scenario(apdray.Profiles(KW, times=TIMES), limit_kw, **settings)


def write_substation(file, limit_kw=LIMIT_KW, analysis="", homes="homes.csv"):
    lines = [",".join(map(str, [at, *row])) for at, row in zip(TIMES, KW.tolist(), strict=True)]
    header = ",".join(["time", *(f"home_{user}" for user in range(KW.shape[1]))])
    (file.parent / homes).write_text("\n".join([header, *lines, ""]))
    file.write_text(
        f'[profiles]\npath = "{homes}"\nunit = "kW"\n'
        f"[substation]\nlimit_kw = {limit_kw}\n[analysis]\n{analysis}\n"
    )
    return file


def bare(result):
    """All of a result that must not depend on the pool, or on the other scenarios of its call."""
    return replace(result, run=RunFacts(), name="")
