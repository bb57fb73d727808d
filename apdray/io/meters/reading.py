"""The reader from end to end: sheets, stacks, blocks, a grid, users."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from apdray.io.blame import blame
from apdray.io.meters import review, sources, zones
from apdray.io.meters.blocks import Block, blocks_of, shown
from apdray.io.meters.dates import AmbiguousDates
from apdray.io.meters.grid import lay_out
from apdray.io.meters.log import Log, length, moment
from apdray.io.meters.netting import net
from apdray.io.meters.options import Options
from apdray.io.meters.period import Period, slots_within
from apdray.io.meters.readings import Readings
from apdray.io.meters.stack import Stack
from apdray.io.meters.table import read_sheet
from apdray.model.checks import Ints
from apdray.model.errors import InputError

_DATE_IN_NAME = re.compile(r"[ _-]*(?<!\d)20\d\d[-_](?:0[1-9]|1[0-2])(?:[-_][0-3]\d)?(?!\d)")


def read_readings(source: Any, **given: Any) -> Readings:
    """Read a file, a folder, a glob or a table. `given` are the fields of `Options`."""
    options, log, name = Options(**given), Log(), sources.describe(source)
    with np.errstate(all="ignore"):
        stacks = read_stacks(source, options, log)
        _join_periods(stacks, log)
        blocks: list[Block] = []
        for stack in stacks:
            with blame(stack.place):
                blocks += blocks_of(stack, options, log)
        with blame(name):
            return _assemble(name, stacks, blocks, options, log)


def read_stacks(source: Any, options: Options, log: Log) -> list[Stack]:
    """The stack of each sheet. One whose dates are ambiguous follows the others' order."""
    stacks: list[Stack | None] = []
    waiting, orders = [], set()
    for place, sheet, several in sources.sheets(source, options, log):
        try:
            with blame(place):
                stack, order = read_sheet(place, sheet, several, options, log)
            stacks.append(stack)
            orders.add(order)
        except AmbiguousDates as error:
            waiting.append((len(stacks), place, sheet, error))
            stacks.append(None)
    orders -= {None}
    for at, place, sheet, doubt in waiting:
        if len(orders) != 1:
            raise InputError(str(doubt))
        with blame(place):
            told = replace(options, date_order=next(iter(orders)))
            stacks[at] = read_sheet(place, sheet, True, told, log)[0]
    return [stack for stack in stacks if stack]


def _join_periods(stacks: list[Stack], log: Log) -> None:
    """Files whose names differ only by a date, and which follow one another, are one user's."""
    groups: dict[str, list[Stack]] = defaultdict(list)
    for stack in stacks:
        user, *others = {series.user for series in stack.series} or {""}
        named_by_file = not others and user in stack.place and _DATE_IN_NAME.search(user)
        if named_by_file and stack.timeline.dated and len(stack.timeline.stamps):
            groups[_DATE_IN_NAME.sub("", user).strip(" _-") or "meter"].append(stack)
    taken = {series.user for stack in stacks for series in stack.series}
    for user, group in groups.items():
        spans = sorted((stack.timeline.stamps[0], stack.timeline.stamps[-1]) for stack in group)
        if len(group) > 1 and user not in taken and all(a[1] < b[0] for a, b in pairwise(spans)):
            log.step("Users", f"Files named by their dates were joined as {user!r}.")
            for stack in group:
                stack.series = [series._replace(user=user) for series in stack.series]


def _assemble(
    name: str, stacks: list[Stack], blocks: list[Block], options: Options, log: Log
) -> Readings:
    timezone = _timezone(stacks, log)
    timeline = replace(stacks[0].timeline, timezone=timezone)
    grid = lay_out(blocks, lambda stamp: shown(stamp, timeline), log)
    starts = grid.start + grid.step * np.arange(len(grid.kw))
    inside = _clip(starts, grid.step, timezone, options, log)
    kw, users = net(grid.kw[inside], grid.series, log)
    kw, users = review.without_totals(kw, users, all(found.named for found in grid.series), log)
    review.warn_of_meters(kw, users, log)
    if not (timeline.timed and timeline.usual):
        log.note("The file does not show how long a time slot is. One hour was assumed.")
    log.step("Time", f"Slots of {length(grid.step)}{'' if timeline.dated else ', without dates'}.")
    times = starts[inside].astype("datetime64[s]") if timeline.dated else None
    return Readings(
        kw, tuple(users), times, grid.step / 60, timezone, tuple(log.notes), tuple(log.steps), name
    )


def _timezone(stacks: list[Stack], log: Log) -> str | None:
    """The zone that is named, or else one that has the offsets of the stamps."""
    used = [stack for stack in stacks if len(stack.timeline.stamps)] or stacks
    lines = [stack.timeline for stack in used]
    for quality, problem in (
        ("dated", "has dates, and {} has none. Give each file dates."),
        ("aware", "has times with an offset, and {} has not. Give --timezone."),
    ):
        places = {getattr(stack.timeline, quality): stack.place for stack in used}
        if len(places) > 1:
            raise InputError(f"{places[True]} {problem.format(places[False])}")
    if not lines[0].aware:
        if lines[0].dated:
            log.step("Time", "No zone or offset is given, so times are taken as written.")
        return None
    if named := next((line.timezone for line in lines if line.timezone), None):
        log.step("Time", f"Local time is that of {named}.")
        return named
    utc, offsets = (np.concatenate([line.written[at] for line in lines]) for at in (0, 1))
    found = zones.matching(utc, offsets) if len(utc) else "UTC"
    if found is None:
        log.note("Days and months are those of UTC. For local ones, give --timezone.")
    else:
        log.step("Time", f"The file's offsets are those of {found}.")
    return found or "UTC"


def _clip(starts: Ints, step: int, timezone: str | None, options: Options, log: Log) -> slice:
    """The slots that start within the period."""
    if options.start is None and options.end is None:
        return slice(None)
    period = Period.of(options, timezone)
    inside = slots_within(starts.astype("datetime64[s]"), timezone, options.start, options.end)
    ends = np.array([starts[inside][0], starts[inside][-1] + step])
    first, last = ends if timezone is None else ends + zones.offsets(ends, timezone)
    early = options.start is not None and first >= period.start + step
    if early or (options.end is not None and last < period.end):
        log.note(f"Readings cover only {moment(first)} to {moment(last)} of the period asked for.")
    return inside
