"""What the operator asks for: a key performance indicator, perhaps with a requirement."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from apdray.model import checks
from apdray.model.deviations import Histogram
from apdray.model.errors import InputError

# Each kind, with the parameters that it may take.
KINDS = {
    "overload_probability": ("limit_at_most_kw",),
    "overload_hours": ("limit_at_most_kw",),
    "excess_energy": ("limit_at_most_kw",),
    "export_overload_probability": (),
    "mean": (),
    "quantile": ("level",),
    "cvar": ("level",),
    "worst_case": (),
    "distance": ("metric", "edges_kw", "probabilities"),
    "custom": ("function", "unit"),
}
_PARAMETERS = sorted({name for names in KINDS.values() for name in names})


@dataclass(frozen=True)
class Kpi:
    """A KPI of one `kind`. With `at_most` or `at_least` it is a requirement.

    `distance` compares with a target that is uniform between neighbouring `edges_kw` with the
    given `probabilities`. `custom` calls `function` with the finished result; a name in its
    place stands for a function of a plugin.
    """

    kind: str
    _: KW_ONLY
    name: str = ""
    at_most: float | None = None
    at_least: float | None = None
    limit_at_most_kw: float | None = None
    level: float | None = None
    metric: str | None = None
    edges_kw: Any = None
    probabilities: Any = None
    function: Callable[[Any], Any] | str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        checks.choice("kind", self.kind, list(KINDS))
        for name in _PARAMETERS:
            if getattr(self, name) is not None and name not in KINDS[self.kind]:
                raise InputError(f"a KPI of kind {self.kind} takes no {name}. Remove it.")
        for name in ("at_most", "at_least", "limit_at_most_kw"):
            if getattr(self, name) is not None:
                vars(self)[name] = checks.number(name, getattr(self, name))
        self._check_requirement()
        self._check_parameters()
        vars(self)["name"] = str(self.name) or self._default_name()

    @property
    def _required(self) -> bool:
        return self.at_most is not None or self.at_least is not None

    def _check_requirement(self) -> None:
        if self.at_most is not None and self.at_least is not None and self.at_least > self.at_most:
            raise InputError("at_least is above at_most, which nothing can meet. Swap them.")
        for name in ("at_most", "at_least"):
            bound = getattr(self, name)
            if self.kind.endswith("probability") and bound is not None and not 0 <= bound <= 1:
                raise InputError(f"{name} is {bound:g}. Give a probability, such as 0.01 for 1%.")

    def _check_parameters(self) -> None:
        if self.kind in ("quantile", "cvar"):
            if self.level is None:
                raise InputError(f"a {self.kind} needs a level. Add one, such as level = 0.99.")
            vars(self)["level"] = checks.fraction("level", self.level)
        elif self.kind == "distance":
            vars(self)["metric"] = self.metric or "wasserstein"
            checks.choice("metric", self.metric, ("wasserstein", "total_variation"))
            if self.edges_kw is None or self.probabilities is None:
                raise InputError("a distance needs a target. Add edges_kw and probabilities.")
            target = Histogram(self.edges_kw, self.probabilities)
            vars(self).update(edges_kw=target.edges, probabilities=target.probabilities)
        elif self.kind == "custom" and not (
            callable(self.function) or isinstance(self.function, str)
        ):
            raise InputError("a custom KPI needs a function. Add one, or its name in a plugin.")

    def _default_name(self) -> str:
        if self.function is not None:
            return str(getattr(self.function, "__name__", self.function))
        detail = self.level if self.level is not None else self.limit_at_most_kw
        return self.metric or (self.kind if detail is None else f"{self.kind}_{detail:.12g}")
