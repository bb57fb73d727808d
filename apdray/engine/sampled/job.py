"""The sampling job: rounds of plain and tilted batches, planned one stage at a time."""

import math
from collections import deque
from typing import Any

import numpy as np

from apdray.engine.job import Job, Progress, Task
from apdray.engine.sampled import caveats, goals, published
from apdray.engine.sampled.choice import choose
from apdray.engine.sampled.costs import Costs
from apdray.engine.sampled.curve import CurveEvidence
from apdray.engine.sampled.evidence import SMALLEST, Evidence
from apdray.engine.sampled.figures import Figures
from apdray.engine.sampled.orders import BOUND, PLAIN, Order, Source
from apdray.engine.sampled.rounds import Rounds
from apdray.engine.sampled.work import SamplingWork
from apdray.kpi.measures import CURVED
from apdray.model.deviations import Smooth
from apdray.model.errors import InputError
from apdray.model.findings import Findings
from apdray.model.questions import Questions
from apdray.model.scenario import Scenario
from apdray.sampling.laws import Laws, rounding_allowance
from apdray.sampling.streams import stream
from apdray.stats.order import MOST_TRIALS

_STATE_FORMAT = 1
_ORDER_STREAM = 3  # a key beside the kinds of source
_CHEAP_SECONDS = 2e-4  # for 1/ε² tilted samples of each round; a figure needs some 500 times that
_CURVE_TRIALS = 250_000  # enough to draw the curve when no KPI needs more


def prepare(scenario: Scenario, command: str) -> tuple["SamplingJob", SamplingWork]:
    """The job of the command `run` or `verify`, and what its samplers need."""
    questions, analysis, demand = (
        Questions.of(scenario, command),
        scenario.analysis,
        scenario._demand,
    )
    importance, costs = analysis.importance and analysis.rule == "anytime", Costs.of(demand)
    # The headline figures get twice the precision where that takes a moment.
    cheap = len(scenario._rounds) * costs.tilted / analysis.epsilon**2 < _CHEAP_SECONDS
    figures = Figures.of(scenario, questions, sharpen=importance and cheap)
    export = -math.inf if scenario.export_limit_kw is None else -scenario.export_limit_kw
    shape = scenario._rounds, figures, scenario._curve, export
    work = SamplingWork(demand, Laws.of(demand), *shape, analysis.seed, importance)
    return SamplingJob(scenario, questions, figures, costs, importance), work


def _allowance(scenario: Scenario, importance: bool) -> float:
    """The allowance for rounding. Plain samples alone could not finish a figure that it swamps."""
    allowance, analysis = rounding_allowance(scenario._demand), scenario.analysis
    if not importance and analysis.floor < (least := allowance / analysis.epsilon):
        raise InputError(
            f"floor is {analysis.floor:g}, but some deviations are too rare for plain sampling to "
            f"resolve that. Set floor to {1.1 * least:.2g} or more, or use importance sampling."
        )
    return allowance


class SamplingJob(Job):
    """Tallies add up during a stage. At its end the rules take them, and the next is planned."""

    def __init__(
        self,
        scenario: Scenario,
        questions: Questions,
        figures: Figures,
        costs: Costs,
        importance: bool,
    ) -> None:
        self._questions, self._importance = questions, importance
        self._costs = costs
        laws, allowance = scenario._demand.laws, _allowance(scenario, importance)
        self._depth = max((law._depth for law in laws if isinstance(law, Smooth)), default=None)
        self._evidence = Evidence(figures, scenario.analysis, importance, allowance)
        self._published = published.Published(figures, scenario.analysis)
        self._curve = CurveEvidence(scenario, importance, allowance)
        self._rounds = Rounds(scenario, questions, figures)
        self._orders: list[Order] = []
        self._stages = 0
        self._progress = Progress(0, 0, 0.0)
        self.stage = deque(self._plan())

    def _take(self, task: Task, outcome: Any) -> None:
        key: Any = task.key
        source, evidence = key[0], self._evidence
        done, total, seconds = self._progress
        self._progress = Progress(done, total, max(seconds - task.seconds, 0.0))
        if source.kind == BOUND:
            if source.target < 0:
                self._curve.take_bound(source.target, *outcome)
            else:
                evidence.scale[1, source.target] = max(math.exp(outcome[0]), SMALLEST)
                evidence.rows_picked[source.target] = outcome[1]
            return
        hits, steps, rows, above = outcome
        tilted = int(source.kind != PLAIN)
        if len(steps):
            tail = self._curve.tails[-source.target]
            tail.trials += task.samples
            tail.counts += steps
        if source.target >= 0 and len(hits):
            first = source.target if tilted else evidence.figures.first[source.round]
            evidence.new_trials[tilted, first : first + len(hits)] += task.samples
            evidence.new_hits[tilted, first : first + len(hits)] += hits
            np.add.at(self._rounds.overloads[tilted], rows, above)

    def _plan(self) -> list[Task]:
        evidence, questions = self._evidence, self._questions
        source = stream(questions.analysis.seed, _ORDER_STREAM, self._stages)
        self._stages += 1
        self._published.close_stage(evidence, source)
        evidence.close_stage(source)
        wanted, chased = goals.goals(
            evidence, questions, self._importance, lambda: self._rounds.limits_only(evidence)
        )
        time_slots = self._rounds.time_slots
        choice = choose(evidence, wanted, chased, self._costs, time_slots, self._importance)
        by_paper, unfinished = self._published.wanted()
        if questions.decide_only:
            by_paper[:] = unfinished = 0
        plain = np.append(np.maximum(choice.plain, by_paper), 0)
        kpis = [kpi for kpi in goals.pursued(questions, self._importance) if kpi.kind in CURVED]
        more, tails = self._curve.plan(kpis, questions, self._costs)
        if plain.any() or choice.orders:
            least = 1 if questions.decide_only else _CURVE_TRIALS
            more = max(more, least - self._curve.tails[0].trials)
        whole = self._curve.source().round
        plain[whole] = max(plain[whole], more)
        self._orders = [*self._plain_orders(plain), *choice.orders, *tails]
        tasks = self._tasks()
        seconds = float(choice.seconds + plain.sum() * self._costs.plain)
        left = int(wanted.sum()) + unfinished + bool(more > 0 or tails)
        total = max(self._progress.total, left, self._rounds.figures_shown)
        self._progress = Progress(total - left, total, max(seconds, sum(t.seconds for t in tasks)))
        return tasks

    def _plain_orders(self, wanted: Any) -> list[Order]:
        evidence, time_slots = self._evidence, self._rounds.time_slots
        trials = [*evidence.trials[0, evidence.figures.first[:-1]], self._curve.tails[0].trials]
        rows = [*time_slots, time_slots.sum()]
        orders = [
            self._costs.order(Source(PLAIN, at), int(trials[at]), wanted[at], int(rows[at]))
            for at in np.flatnonzero(wanted).tolist()
        ]
        if self._published.states:
            return [order._replace(trials=min(order.trials, MOST_TRIALS)) for order in orders]
        return orders

    def _tasks(self) -> list[Task]:
        return [task for order in self._orders for task in order.tasks()]

    def findings(self) -> Findings:
        """What is known so far."""
        estimates = self._evidence.estimates()
        for at, estimate in self._published.finished().items():
            estimates[at] = estimate
        rounds = self._rounds.whole(estimates)
        chased = self._importance and not self.stage and not self._questions.decide_only
        notes = caveats.notes(rounds, self._depth, chased)
        return Findings(
            rounds=rounds,
            curve=self._curve.curve(),
            risk=self._rounds.risk(self._evidence, estimates),
            notes=(*notes, published.NOTE) if self._published.states else tuple(notes),
        )

    def progress(self) -> Progress:
        """How far the job is."""
        return self._progress

    def saved(self) -> dict[str, Any]:
        """The state as JSON data."""
        return {
            "format": _STATE_FORMAT,
            "stages": self._stages,
            "orders": [order.saved() for order in self._orders],
            "tasks_left": len(self.stage),
            "progress": list(self._progress),
            "evidence": self._evidence.saved(),
            "paper": [list(state) for state in self._published.states.values()],
            "curve": self._curve.saved(),
            "overloads": self._rounds.overloads.tolist(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Go on from what `saved` returned."""
        if saved["format"] != _STATE_FORMAT:
            raise InputError("the checkpoint is from a newer apdray. Upgrade, or start again.")
        self._stages, self._progress = saved["stages"], Progress(*saved["progress"])
        self._orders = [Order.restored(order) for order in saved["orders"]]
        self._evidence.restore(saved["evidence"])
        self._published.restore(saved["paper"])
        self._curve.restore(saved["curve"])
        self._rounds.overloads[:] = saved["overloads"]
        tasks = self._tasks()
        self.stage = deque(tasks[len(tasks) - saved["tasks_left"] :])
