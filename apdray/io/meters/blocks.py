"""Readings as mean power over spans of time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from apdray.io.meters import cumulative, zones
from apdray.io.meters.dates import DAY, HOUR
from apdray.io.meters.log import Log, counted, length, moment
from apdray.io.meters.options import Options
from apdray.io.meters.series import Series
from apdray.io.meters.stack import Stack
from apdray.io.meters.steps import OffGrid, infer_lengths
from apdray.io.meters.timeline import Timeline, commonest
from apdray.io.meters.units import as_power, unit_of
from apdray.model.checks import Floats, Ints
from apdray.model.errors import InputError

_CODES_FOR_MISSING = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)


@dataclass
class Block:
    """`kw` has a row for each span, in order and none overlapping, and a column for each series."""

    place: str
    starts: Ints
    lengths: Ints
    kw: Floats
    series: list[Series]


def blocks_of(stack: Stack, options: Options, log: Log) -> Iterator[Block]:
    """The blocks of `stack`: one for each set of series that have readings at the same times."""
    timeline = stack.timeline
    timed = timeline.timed and timeline.usual is not None
    if stack.own:
        options = Options()
    else:
        _blank_codes(stack.values, log)
    for rows, columns in _patterns(stack):
        series = (
            stack.series if isinstance(columns, slice) else [stack.series[at] for at in columns]
        )
        stamps, values = timeline.stamps[rows], stack.values[:, columns][rows]
        if not len(stamps):
            yield Block(stack.place, stamps, stamps, values, series)
            continue
        if timeline.lengths is None:
            stamps, lengths, values = _infer(timeline, stamps, values, series[0], log)
            starts = stamps - lengths if timeline.side == "end" else stamps
        else:
            starts, lengths, values = _without_totals(
                timeline, stamps, timeline.lengths[rows], values, log
            )
            stamps = starts + lengths  # where a running total would have been read
        totals = cumulative.counts_up(values, series, options.cumulative, options.unit, log)
        for running in sorted(set(totals.tolist())):
            own = [found for found, flag in zip(series, totals, strict=True) if flag == running]
            part = values if len(own) == len(series) else values[:, totals == running]
            spans = starts, lengths
            if running:
                steps = lengths[1:] if stamps is not starts else lengths[:-1]
                part = cumulative.differences(part, stamps, np.r_[steps, 0], log)
                spans = stamps[:-1], steps
            stated = {found.unit: found for found in own}
            units = {
                key: unit_of(one, stack, spans[1], options.unit, log) for key, one in stated.items()
            }
            kw = as_power(part, [units[found.unit] for found in own], spans[1], timed)
            yield Block(stack.place, *spans, kw, own)


def shown(stamp: int, timeline: Timeline) -> str:
    """A stamp as the local clock shows it."""
    if timeline.timezone is not None:
        return moment(stamp + int(zones.offsets(np.array([stamp]), timeline.timezone)[0]))
    return moment(stamp) + " UTC" * timeline.aware


def _blank_codes(values: Floats, log: Log) -> None:
    """Loggers write −9999 for no reading, which would pass for a large export."""
    if not values.size or not np.fmin.reduce(values, axis=None) <= -999:
        return
    coded = np.isin(values, _CODES_FOR_MISSING)
    coded &= ~(np.where(coded, 0, values) < -200).any(axis=0)
    if count := int(np.count_nonzero(coded)):
        log.note(f"Took {counted(count, 'value')} of {values[coded][0]:g} as missing.")
        values[coded] = np.nan


def _patterns(stack: Stack) -> Iterator[tuple[Any, Any]]:
    if stack.present is None:
        yield slice(None), slice(None)
        return
    groups = defaultdict(list)
    for column, bits in enumerate(np.packbits(stack.present, axis=0).T):
        groups[bits.tobytes()].append(column)
    for columns in groups.values():
        yield stack.present[:, columns[0]], columns


def _infer(
    timeline: Timeline, stamps: Ints, values: Floats, series: Series, log: Log
) -> tuple[Ints, Ints, Floats]:
    usual = timeline.usual or HOUR
    phase = (stamps - timeline.stamps[0]) % usual + 1
    if (off := np.flatnonzero(phase != commonest(phase))).size:
        stray = off[np.isnan(values[off]).all(axis=1)]
        if len(stray) and len(off) <= max(1, len(stamps) / 20):
            stamps, values = np.delete(stamps, stray), np.delete(values, stray, axis=0)
            log.step("Rows", f"Left out {counted(len(stray), 'empty row')} between two slots.")
    try:
        lengths = infer_lengths(stamps, usual, timeline.side == "end")
    except OffGrid as error:
        raise InputError(
            f"the reading of {series.user!r} at {shown(error.args[0], timeline)} does not fit the "
            f"step of {length(usual)}. Correct its time or delete it; readings at uneven times "
            "need a start and an end column."
        ) from None
    if timeline.side is None and np.ptp(lengths) and usual < DAY:
        change = stamps[np.argmax(lengths != lengths[0])]
        raise InputError(
            f"the step changes at {shown(change, timeline)}, so it matters whether a time is the "
            "start or the end of its reading. Give --stamp start or --stamp end."
        )
    return stamps, lengths, values


def _without_totals(
    timeline: Timeline, starts: Ints, lengths: Ints, values: Floats, log: Log
) -> tuple[Ints, Ints, Floats]:
    """Drop spans that hold others, and spans of days among readings of hours: they are totals."""
    ends = starts + lengths
    total = np.r_[ends[1:] <= ends[:-1], False]
    if (timeline.usual or 0) < DAY - HOUR:
        total |= lengths >= DAY - HOUR
    if total.any():
        log.step("Rows", "Left out rows that give the total of a longer period.")
        starts, lengths, values = starts[~total], lengths[~total], values[~total]
    if (overlap := starts[1:] < (starts + lengths)[:-1]).any():
        at = int(overlap.argmax())
        raise InputError(
            f"the readings from {shown(starts[at], timeline)} and "
            f"{shown(starts[at + 1], timeline)} overlap. Delete the wrong one; if clocks changed "
            "then, give --timezone."
        )
    return starts, lengths, values
