"""Which sampler computes what. It has no clock, thread or socket: the caller passes the time."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field

from apdray.engine.messages import Fault
from apdray.engine.sampler import Reply
from apdray.engine.track import Request, Track

DEPTH = 2  # requests that a sampler holds, so that it never waits for the next
WINDOW = 6  # unapplied requests of one job, for each sampler
TRIES = 5  # of one request, before its job fails

_REQUEST_SECONDS = 0.25  # long enough to hide what a request costs
_ERRAND_SECONDS = 0.5  # most small jobs are done by then
_REQUESTS_PER_SECOND = 200  # a large pool gets longer requests, to stay at this rate
_HANDLING_SECONDS = 0.002  # what a request may cost the orchestrator, mostly in Ray
_GRACE_SECONDS, _SLACK = 1.0, 3  # a request straggles after grace + slack × its expected time
_SILENCE_SECONDS = 120.0


@dataclass
class _Member:
    queue: deque[Request] = field(default_factory=deque)
    heard: float = 0.0


class Scheduler:
    """Shares the ready samplers among the jobs, the oldest job first."""

    def __init__(self) -> None:
        self.tracks: dict[int, Track] = {}
        self.members: dict[int, _Member] = {}
        self.backlog = 0  # jobs that are still to come
        self._lost: deque[Request] = deque()
        self._flying: Counter[Track] = Counter()

    @property
    def full(self) -> bool:
        """Whether there are samplers, and none of them could take another request."""
        return {len(member.queue) for member in self.members.values()} == {DEPTH}

    def join(self, sampler: int) -> None:
        """A sampler is ready."""
        self.members[sampler] = _Member()

    def leave(self, sampler: int, cause: str) -> None:
        """A sampler is gone. Only the request that it was working on can be to blame."""
        for place, request in enumerate(self.members.pop(sampler).queue):
            self._land(request)
            self._retry(request, None if place else Fault(cause))

    def receive(self, sampler: int, reply: Reply, now: float) -> None:
        """A sampler has answered its oldest request."""
        member = self.members[sampler]
        request, member.heard = member.queue.popleft(), now
        self._land(request)
        track = request.track
        track.seconds -= reply.start_seconds / len(self.members)
        if reply.fault is not None:
            self._retry(request, reply.fault)
        elif request.wanted:
            try:
                track.answer(request, reply)
            except Exception as error:
                track.end("failed", Fault.of(error))

    def assign(self, now: float) -> list[tuple[int, Request]]:
        """The requests to send now, each with its sampler. Idle samplers are served first."""
        sends = []
        for depth in range(DEPTH):
            for sampler, member in self.members.items():
                if len(member.queue) != depth:
                    continue
                if (request := self._next(now, idle=depth == 0)) is None:
                    break
                if depth == 0:
                    member.heard = now
                member.queue.append(request)
                request.copies += 1
                ahead = sum(queued.seconds for queued in member.queue)
                request.due = now + (_GRACE_SECONDS + _SLACK * ahead) * request.copies**2
                self._flying[request.track] += 1
                sends.append((sampler, request))
        return sends

    def shares(self) -> list[tuple[Track, float]]:
        """The part of the pool's time that each job is taking."""
        flying = [(track, self._flying[track]) for track in self.tracks.values()]
        total = sum(count for _, count in flying)
        return [(track, count / total) for track, count in flying if count]

    def silent(self, now: float) -> list[int]:
        """The samplers that have owed an answer for so long that they must be hung."""
        return [
            sampler
            for sampler, member in self.members.items()
            if member.queue and now - member.heard > _SILENCE_SECONDS + 20 * member.queue[0].seconds
        ]

    def take_ended(self) -> list[Track]:
        """Remove the jobs that are over, and return them."""
        ended = [track for track in self.tracks.values() if track.stop is not None]
        for track in ended:
            del self.tracks[track.key]
        return ended

    def _next(self, now: float, idle: bool) -> Request | None:
        while idle and self._lost:
            if (request := self._lost.popleft()).wanted and not request.copies:
                return request
        pool = len(self.members)
        tracks = [t for t in self.tracks.values() if t.uncut_tasks and t.unapplied < WINDOW * pool]
        # The last tasks of a stage go to whoever is free first, and into nobody's queue.
        if tracks and (idle or (not self._lost and sum(t.uncut_tasks for t in tracks) > pool)):
            if tracks[0].untouched and len(self.tracks) + self.backlog > pool:
                return tracks[0].lend(_ERRAND_SECONDS)
            return tracks[0].cut(self._length(tracks, pool))
        if idle:
            for track in self.tracks.values():
                for request in track.open.values():
                    if now > request.due:
                        return request
        return None

    @staticmethod
    def _length(tracks: list[Track], pool: int) -> float:
        """Seconds of work for one request. It shrinks towards a barrier, so that all end together.

        A stage of W seconds in requests of s seconds takes about W·c/s to hand out and s to
        finish, where c is the handling time. Going below s = √(W·c) would only slow it down.
        """
        whole, uncut = map(sum, zip(*(track.stage_seconds() for track in tracks), strict=True))
        shortest = min(pool * _HANDLING_SECONDS, math.sqrt(whole * _HANDLING_SECONDS))
        longest = max(_REQUEST_SECONDS, pool / _REQUESTS_PER_SECOND)
        return min(max(uncut / ((DEPTH + 1) * pool), shortest), longest)

    def _land(self, request: Request) -> None:
        request.copies -= 1
        self._flying[request.track] -= 1
        if not self._flying[request.track]:
            del self._flying[request.track]

    def _retry(self, request: Request, fault: Fault | None) -> None:
        if not request.wanted:
            return
        request.faults += fault is not None
        if fault is not None and fault.bad_input:
            request.track.end("failed", fault)
        elif fault is not None and request.faults >= TRIES:
            message = f"the same batch failed {TRIES} times. The last cause: {fault.message}"
            request.track.end("failed", Fault(message))
        elif not request.copies:
            self._lost.append(request)
