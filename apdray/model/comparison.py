"""Scenarios ranked by one KPI. Field names and order are those of comparison.json."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from apdray.model.result import FORMAT, Estimate, Result


@dataclass(frozen=True, kw_only=True)
class Standing:
    """One scenario's place. `rank` is 1 plus the number of scenarios that are surely better.

    `tied_with` names those that the intervals cannot tell from it.
    """

    name: str
    rank: int
    value: Estimate
    verdict: str | None
    tied_with: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """`ranking` and `results` both go from best to worst.

    All intervals of all results hold at once with probability 1 − `delta`, and so does the
    ranking. `best` is None unless one scenario is surely better than each of the others.
    """

    format: int = FORMAT
    kpi: str
    unit: str
    highest_first: bool
    delta: float
    best: str | None
    ranking: tuple[Standing, ...]
    results: tuple[Result, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `apdray compare --json` prints."""
        return self._without_results() | {"results": [r.to_dict() for r in self.results]}

    def _without_results(self) -> dict[str, Any]:
        document = asdict(replace(self, results=()))
        del document["results"]
        return document

    def __repr__(self) -> str:
        places = ", ".join(f"{standing.rank}. {standing.name!r}" for standing in self.ranking)
        return f"<Comparison by {self.kpi}: {places}>"
