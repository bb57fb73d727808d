"""From registers to users: what each draws, less what it feeds in."""

from collections import defaultdict

import numpy as np

from apdray.io.meters.log import Log, listed
from apdray.io.meters.series import Series
from apdray.io.meters.words import DRAWING, FEEDING, without_unit, words
from apdray.model.checks import Floats
from apdray.model.errors import InputError

_Register = tuple[Series, Floats]


def net(kw: Floats, series: list[Series], log: Log) -> tuple[Floats, list[str]]:
    """Each user's net demand, and the users' names."""
    places: dict[str, list[int]] = defaultdict(list)
    for place, found in enumerate(series):
        places[found.user].append(place)
    _refuse_negative_draws(kw, series)
    if len(places) == len(series) and all(found.sign == 1 for found in series):
        _warn_of_generators(kw, series, log)
        return kw, list(places)
    columns = np.ascontiguousarray(kw.T)
    totals = [
        _net_of([(series[place], columns[place]) for place in own], len(places) > 1, log)
        for own in places.values()
    ]
    return np.ascontiguousarray(np.array(totals).T), list(places)


def _refuse_negative_draws(kw: Floats, series: list[Series]) -> None:
    """Some portals sign consumption as a debit, which would pass for generation."""
    drawing = [
        place
        for place, found in enumerate(series)
        if found.kinds & DRAWING and found.kinds.isdisjoint({"net", *FEEDING}) and not found.named
    ]
    if drawing and all(not (kw[:, place] > 0).any() for place in drawing):
        for found in (series[place] for place in drawing if (kw[:, place] < 0).any()):
            raise InputError(
                f"{found.register!r} is never above zero. If the file writes consumption as "
                "negative, list it in --value-column with a minus before it; with a plus, it is "
                "taken as it is."
            )


def _warn_of_generators(kw: Floats, series: list[Series], log: Log) -> None:
    names = [
        found.user
        for place, found in enumerate(series)
        if not found.named and words(found.user).has(*FEEDING) and not (kw[:, place] < 0).any()
    ]
    if names:
        log.note(
            f"{listed(names)} counted as load. Generation must be negative, or have a minus "
            "before its name in --value-column."
        )


def _net_of(registers: list[_Register], among_others: bool, log: Log) -> Floats:
    used = [pair for pair in registers if not np.isnan(pair[1]).all()]
    draws = [pair for pair in used if pair[0].sign == 1]
    # An import register without any reading is missing, but an empty export register is unused.
    draws = draws or [pair for pair in registers if pair[0].sign == 1][:1]
    feeds = [pair for pair in used if pair[0].sign == -1]
    if not draws and not feeds:
        return registers[0][1]
    draws, feeds = _without_sum(draws, log), _without_sum(feeds, log)
    total = _side(draws) if draws else np.zeros(len(registers[0][1]))
    if feeds:
        total = total - _side([(found, _fed(found, kw)) for found, kw in feeds])
    if not draws and not feeds[0][0].named and (total < 0).any():
        user = feeds[0][0]
        is_name = user.user == user.register or words(user.register).has("user")
        if among_others and is_name and _is_heading(user) and (feeds[0][1] > 0).any():
            raise InputError(
                f"the column {user.user!r} may be load or generation. List the columns in "
                "--value-column, with a minus before generation and a plus before load, such as "
                f"'*,-{user.user}'."
            )
        log.note(f"Counted {user.register!r} as power fed in, so its user's demand is negative.")
    plus, minus = (" + ".join(repr(found.register) for found, _ in side) for side in (draws, feeds))
    if len(draws) + len(feeds) > 1:
        formula = f"{plus} − {f'({minus})' if len(feeds) > 1 else minus}" if feeds else plus
        log.step("Sign", f"Demand = {formula.strip()}. Power fed in is negative.")
    return total.round(12) if len(used) > 1 else total


def _is_heading(series: Series) -> bool:
    return series.user in (series.register, without_unit(series.register))


def _fed(series: Series, kw: Floats) -> Floats:
    """What a register feeds in, as a positive number, however the file signs it."""
    above, below = np.nansum(kw.clip(0)), -np.nansum(kw.clip(None, 0))
    as_it_is = "net" in series.kinds or (series.named and series.kinds.isdisjoint(FEEDING))
    if as_it_is or below <= 0.02 * above:
        return kw
    if above <= 0.02 * below:
        return -kw
    raise InputError(
        f"{series.register!r} of {series.user!r} looks like power fed in, but has values of both "
        "signs. List the registers in --value-column, with a plus before those to add as they are."
    )


def _side(registers: list[_Register]) -> Floats:
    """The sum of registers that run the same way. Some take turns, as day and night tariffs do."""
    if len(registers) == 1:
        return registers[0][1]
    named = registers[0][0].named
    lanes: list[_Register] = []
    for found, kw in registers:
        for place, (first, lane) in enumerate(lanes):
            if not (~np.isnan(lane) & ~np.isnan(kw)).any():
                lanes[place] = first, np.where(np.isnan(lane), kw, lane)
                break
        else:
            lanes.append((found, kw))
    whole = [found.register for found, _ in lanes if "part" not in found.kinds]
    if len(whole) == 1 < len(lanes) and words(whole[0]).has("total"):  # less than its parts
        whole += [found.register for found, _ in lanes if "part" in found.kinds]
    if len(whole) > 1 and not named:
        raise InputError(
            f"{registers[0][0].user!r} has readings in both {whole[0]!r} and {whole[1]!r}, which "
            "may be parts of its load or the same load twice. Name those to add up with "
            "--value-column, with a minus before any to subtract."
        )
    return np.sum([kw for _, kw in lanes], axis=0)


def _without_sum(registers: list[_Register], log: Log) -> list[_Register]:
    """Keep either a total or its parts."""
    if len(registers) < 2 or registers[0][0].named:
        return registers
    for found, kw in registers:
        others = [pair for pair in registers if pair[0] is not found]
        parts = np.nansum([values for _, values in others], axis=0)
        equal = np.allclose(np.nan_to_num(kw), parts, rtol=0.01, atol=0.01) and parts.any()
        covers = "total" in found.kinds and np.nansum(np.abs(kw)) >= 0.99 * np.abs(parts).sum()
        if (equal or covers) and "part" not in found.kinds:
            log.step("Sign", f"{found.register!r} is the total, so its parts are not added to it.")
            return [(found, kw)]
    return registers
