"""The plain kernel: every sample draws every term from its own law."""

from typing import Any, NamedTuple

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.sampling.jit import kernel, part
from apdray.sampling.laws import Terms
from apdray.sampling.loops import FEW, RING_WORDS, add_atoms, add_cells, add_few, add_uniform
from apdray.sampling.scalar import uniform
from apdray.sampling.tables import CELLS, FEW_ATOMS, UNIFORM, Tables
from apdray.sampling.tally import Bins, count
from apdray.sampling.vectors import LANES

BLOCK = 1024  # vectors that share the cost of bringing a law's table into the cache


class Room(NamedTuple):
    """Memory for one block, aligned with the cache's lines."""

    totals: Floats
    ring: Any
    indices: Any
    offsets: Ints
    runs: Ints  # of lanes in one time slot: its index, the first lane, and the number of samples

    @classmethod
    def of(cls, vectors: int) -> "Room":
        """Room for so many vectors."""
        lanes = vectors * LANES
        raw = np.zeros(lanes + RING_WORDS + 8)
        words = raw[-raw.ctypes.data % 64 // 8 :]
        ring, indices = words[lanes:].view(np.uint64), np.zeros(lanes, np.int32)
        offsets, runs = np.zeros(vectors, np.int64), np.zeros((vectors, 3), np.int64)
        return cls(words[:lanes], ring, indices, offsets, runs)


class Tally(NamedTuple):
    """What a batch counts. Limits include the allowance for ties.

    `above[i]` counts samples over `limit_kw` in the batch's i-th time slot. `others` counts
    those under `export_kw`, and those chosen with probability (A − limit) / `excess_kw`, unless
    that is 0. `kept` receives the samples themselves if it has room for them.
    """

    limit_kw: float
    export_kw: float
    excess_kw: float
    above: Ints
    others: Ints
    slots: Bins
    curve: Bins
    kept: Floats


@kernel
def sample(
    terms: Terms,
    tables: Tables,
    origin_kw: Floats,
    rows: Ints,
    sizes: Ints,
    state: Any,
    room: Room,
    tally: Tally,
) -> None:
    """Draw `sizes[i]` samples in time slot `rows[i]`. `origin_kw` is its demand before any draw."""
    totals, offsets, runs = room.totals, room.offsets, room.runs
    at = used = kept = 0
    while at < len(rows):
        vectors = filled = 0
        while at < len(rows) and vectors < len(offsets):
            size = min(sizes[at] - used, (len(offsets) - vectors) * LANES)
            if size:
                runs[filled, 0], runs[filled, 1], runs[filled, 2] = at, vectors * LANES, size
                filled += 1
                origin = origin_kw[rows[at]]
                for _ in range((size + LANES - 1) // LANES):
                    offsets[vectors] = rows[at] * len(terms.law_of)
                    for lane in range(LANES):
                        totals[np.uint64(vectors * LANES + lane)] = origin
                    vectors += 1
            used += size
            if used == sizes[at]:
                at, used = at + 1, 0
        _add_terms(terms, tables, state, room, vectors)
        for run in range(filled):
            index, found = runs[run, 0], totals[runs[run, 1] : runs[run, 1] + runs[run, 2]]
            _judge(found, terms, rows[index], index, state, tally)
            count(tally.slots, found, room.indices)
            count(tally.curve, found, room.indices)
            for i in range(len(found) if len(tally.kept) else 0):
                tally.kept[kept] = found[i]
                kept += 1


@part
def _add_terms(terms: Terms, tables: Tables, state: Any, room: Room, vectors: int) -> None:
    weights, offsets = terms.weights_kw.reshape(-1), room.offsets
    for term in range(len(terms.law_of)):
        idle = 0
        while idle < vectors and weights[offsets[idle] + term] == 0:
            idle += 1
        if idle == vectors:
            continue
        law = terms.law_of[term]
        kind, bits, unit = tables.kind[law], tables.bits[law], tables.unit[law]
        entries = tables.entries[tables.first[law] :]
        top = tables.entries[tables.first[terms.law_of[(term + 1) % len(terms.law_of)] + 1] :]
        block = (weights, offsets, term, vectors, room.totals)
        if kind == FEW_ATOMS:
            add_few((state, entries, entries[FEW:]), block)
        elif kind == UNIFORM:
            add_uniform((state, unit), block)
        elif kind == CELLS:
            add_cells((state, room.ring, entries, bits, unit, top), block)
        else:
            add_atoms((state, room.ring, entries, bits, unit, top), block)


@part
def _judge(found: Floats, terms: Terms, row: int, index: int, state: Any, tally: Tally) -> None:
    """Hold the samples of one time slot to its support, and count those beyond the limits."""
    lowest, highest = terms.lowest_kw[row], terms.highest_kw[row]
    limit, export, above, below = tally.limit_kw, tally.export_kw, 0, 0
    for i in range(len(found)):
        found[i] = total = min(max(found[i], lowest), highest)
        above += total > limit
        below += total < export
    tally.above[index] += above
    tally.others[0] += below
    if above and tally.excess_kw > 0:
        chosen = 0
        for i in range(len(found)):
            chosen += uniform(state) * tally.excess_kw < found[i] - limit
        tally.others[1] += chosen
