"""Requirements and their verdicts in words, the same in the terminal and in reports."""

from apdray.model.kpi import Kpi
from apdray.model.result import KpiValue, Result
from apdray.report import pooling, text
from apdray.report.text import number, one_line, stated

_SUBJECTS = {
    "overload_probability": "overload probability",
    "overload_hours": "expected time above the limit",
    "excess_energy": "expected energy above the limit",
    "export_overload_probability": "probability of too much reverse flow",
    "mean": "mean demand",
    "quantile": "{level}% quantile of demand",
    "cvar": "{level}% CVaR of demand",
    "worst_case": "worst case",
    "distance": "distance to the target",
}


def overall(result: Result) -> str:
    """The verdict on all requirements, without its first word."""
    export = pooling.export_overload(result)
    unasked = export is not None and export.high > 0 and not export.verdict
    return _met(result) + " This leaves out reverse flow." * (unasked and result.verdict == "safe")


def _met(result: Result) -> str:
    verdicts = [kpi.verdict for kpi in result.kpis if kpi.verdict]
    total, count = len(verdicts), verdicts.count(result.verdict or "")
    if not count:
        return "the function of a required KPI failed; see the notes."
    state = {"safe": "met", "unsafe": "not met"}.get(result.verdict or "", "not decided")
    if total == 1:
        unsure = state == "not decided"
        return (
            "the requirement may or may not be met." if unsure else f"the requirement is {state}."
        )
    if count == total == 2:
        return (
            "both requirements are met."
            if state == "met"
            else f"neither requirement is {state[4:]}."
        )
    if count == total:
        return (
            f"all {total} requirements are met."
            if state == "met"
            else f"none of the {total} requirements is {state[4:]}."
        )
    return f"{count} of {total} requirements {'is' if count == 1 else 'are'} {state}."


def subject_of(kpi: KpiValue) -> str:
    """A KPI in a sentence: in words, unless the user has named it."""
    if kpi.kind not in _SUBJECTS or kpi.name != Kpi(kpi.kind, **kpi.parameters).name:
        return one_line(kpi.name)
    words = _SUBJECTS[kpi.kind].format(level=number(100 * kpi.parameters.get("level", 0), 10))
    limit = kpi.parameters.get("limit_at_most_kw")
    return words if limit is None else f"{words} at limits of {number(limit)} kW or less"


def required(kpi: KpiValue) -> str:
    """What a requirement asks for."""
    bounds = {"at least": kpi.at_least, "at most": kpi.at_most}
    parts = [f"{word} {number(bound, 12)}" for word, bound in bounds.items() if bound is not None]
    return text.with_unit(" and ".join(parts), kpi.unit) if parts else ""


def requirement(kpi: KpiValue) -> str:
    """A requirement beside what was found, and what would settle it."""
    subject = subject_of(kpi)
    if subject != one_line(kpi.name):
        subject = f"The {subject}"
    found = f"{subject} is {stated(kpi, kpi.unit)} and must be {required(kpi)}."
    if kpi.verdict == "unsafe" and kpi.at_most == 0 and kpi.low == 0:
        return f"{found} The worst case shows that it is above 0."
    return f"{found} {kpi.advice}" if kpi.advice else found
