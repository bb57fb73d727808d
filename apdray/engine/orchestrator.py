"""The loop that holds the jobs and keeps a pool of samplers busy, on Ray or on threads."""

import contextlib
import math
import pickle
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from apdray.engine import messages
from apdray.engine.messages import Admission, Fault, Order, Plan, Report
from apdray.engine.parcel import pack
from apdray.engine.roster import Roster
from apdray.engine.sampler import Death, News, Pool, Ready
from apdray.engine.scheduler import Scheduler
from apdray.engine.track import Track

SNAPSHOT_SECONDS = 2.0
_PULSE_SECONDS = 0.2
_POLL_SECONDS = 0.02  # the longest that a new order waits while a sampler could take it
_BUSY_POLL_SECONDS = 0.1  # every waking takes a core from a sampler
_RATE_PULSES = 25


class Orchestrator:
    """Takes orders, and calls `post` with its reports from a thread of its own."""

    def __init__(self, pool: Pool, plan: Plan, post: Callable[[Report], None]) -> None:
        self._pool, self._plan, self._post = pool, plan, post
        self._scheduler, self._roster = Scheduler(), Roster(plan)
        self._orders: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
        self._works: dict[int, Any] = {}
        self._holders: dict[int, set[int]] = {}  # for each job, the samplers that have its work
        self._saved: dict[int, tuple[float, int]] = {}  # time and answers at the last snapshot
        self._workers = 0
        self._ended = self._ended_samples = 0
        self._ended_seconds = 0.0
        self._pulsed = -math.inf
        self._history: deque[tuple[float, int]] = deque(maxlen=_RATE_PULSES)
        self._thread = threading.Thread(target=self._serve, name="apdray-orchestrator", daemon=True)
        self._thread.start()

    def send(self, order: Order) -> None:
        """Have an order carried out soon."""
        self._orders.put(order)

    def close(self) -> None:
        """Release the samplers and end the thread."""
        self._orders.put(None)
        self._thread.join(5)

    def _serve(self) -> None:
        try:
            while self._obey():
                self._turn()
        except BaseException as error:
            self._post(messages.Breakdown(Fault.of(error).message))
        finally:
            for sampler in [*self._roster.starting, *self._roster.ready]:
                self._pool.release(sampler)

    def _obey(self) -> bool:
        """Carry out the orders, and wait for one if there is no job. False ends the loop."""
        tracks = self._scheduler.tracks
        with contextlib.suppress(queue.Empty):
            while (order := self._orders.get(block=not tracks)) is not None:
                if isinstance(order, Admission):
                    self._admit(order)
                else:
                    for key in tracks.keys() if order.key is None else tracks.keys() & {order.key}:
                        tracks[key].end("interrupted")
                self._report_endings()
            return False
        return True

    def _admit(self, order: Admission) -> None:
        self._works[order.key], self._holders[order.key] = order.work, set()
        if not self._roster.ready and not self._roster.starting:
            self._resize(self._plan.least, time.monotonic())  # they start while the job is opened
        track = Track(order.key, pickle.loads(order.job), order.max_samples, order.max_seconds)
        self._scheduler.tracks[order.key] = track
        self._saved[order.key] = time.monotonic(), 0
        self._scheduler.backlog = order.backlog

    def _turn(self) -> None:
        scheduler, began = self._scheduler, time.monotonic()
        live = tuple(scheduler.tracks)
        for sampler, request in scheduler.assign(began):
            key = request.track.key
            work = None if sampler in self._holders[key] else self._works[key]
            self._holders[key].add(sampler)
            self._pool.send(sampler, key, work, live, request.tasks)
        shares = scheduler.shares()
        if began - self._pulsed >= _PULSE_SECONDS:
            self._pulsed = began
            self._review(began)
        for news in self._pool.collect(_BUSY_POLL_SECONDS if scheduler.full else _POLL_SECONDS):
            self._hear(news, time.monotonic())
        elapsed = time.monotonic() - began
        for track, share in shares:
            track.charge(share * elapsed)
        self._report_endings()

    def _hear(self, news: News, now: float) -> None:
        sampler, what = news
        if sampler not in self._roster.ready and sampler not in self._roster.starting:
            return
        if isinstance(what, Ready):
            self._roster.arrive(sampler)
            self._scheduler.join(sampler)
            self._workers = max(self._workers, len(self._roster.ready))
        elif isinstance(what, Death):
            self._roster.lose(sampler, what.cause, now)
            self._dismiss(sampler, what.cause)
        else:
            self._scheduler.receive(sampler, what, now)

    def _dismiss(self, sampler: int, cause: str) -> None:
        self._pool.release(sampler)
        if sampler in self._scheduler.members:
            self._scheduler.leave(sampler, cause)

    def _review(self, now: float) -> None:
        """Fit the pool to the work that is left, and tell the driver how things stand."""
        scheduler, roster = self._scheduler, self._roster
        for sampler in scheduler.silent(now):
            self._hear((sampler, Death("a sampler stopped answering")), now)
        waiting = roster.waiting(now)
        tracks = list(scheduler.tracks.values())
        left = sum(track.seconds_left() for track in tracks)
        spent = self._ended_seconds + sum(track.busy_seconds for track in tracks)
        left += scheduler.backlog * (left + spent) / (self._ended + len(tracks))
        self._resize(roster.wanted(left, self._pool.free_cpus()), now)
        self._post(self._pulse(tracks, left, waiting, now))
        for track in tracks:
            taken, answers = self._saved[track.key]
            if now - taken >= SNAPSHOT_SECONDS and track.answers > answers and not track.stop:
                self._saved[track.key] = now, track.answers
                self._post(messages.Snapshot(track.key, track.job.samples, track.job.saved()))

    def _resize(self, wanted: int, now: float) -> None:
        roster, oldest = self._roster, next(iter(self._works))
        idle = [sampler for sampler, member in self._scheduler.members.items() if not member.queue]
        new, spare = roster.resize(wanted, idle, now)
        for sampler in new:
            self._holders[oldest].add(sampler)
            self._pool.spawn(sampler, oldest, self._works[oldest])
        for sampler in spare:
            self._dismiss(sampler, "it was not needed")
        if self._plan.local:  # a short run may be over before the last of them is ready
            self._workers = max(self._workers, len(roster.ready) + len(roster.starting))

    def _pulse(
        self, tracks: list[Track], left: float, waiting: str | None, now: float
    ) -> messages.Pulse:
        jobs = {t.key: messages.Standing(*t.job.progress()[:2], t.job.samples) for t in tracks}
        if not (workers := len(self._roster.ready)):
            self._history.clear()
            return messages.Pulse(jobs, waiting=waiting)
        drawn = self._ended_samples + sum(t.job.samples - t.first_samples for t in tracks)
        self._history.append((now, drawn))
        then, before = self._history[0]
        seconds = left / workers
        if (budget := tracks[0].max_seconds) is not None:
            unspent = sum(budget - track.seconds for track in tracks)
            seconds = min(seconds, self._scheduler.backlog * budget + unspent)
        return messages.Pulse(jobs, workers, (drawn - before) / (now - then or 1), seconds)

    def _report_endings(self) -> None:
        for track in self._scheduler.take_ended():
            key, drawn = track.key, track.job.samples - track.first_samples
            del self._works[key], self._holders[key], self._saved[key]
            self._ended += 1
            self._ended_samples += drawn
            self._ended_seconds += track.busy_seconds
            seconds = max(track.seconds, track.busy_seconds / max(self._workers, 1))
            facts = self._workers, drawn, seconds, track.fault
            self._post(messages.Ending(key, pack(track.job), str(track.stop), *facts))
