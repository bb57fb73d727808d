"""From a scenario to the job that its method makes of it."""

from apdray.engine.job import Job, Work
from apdray.model.scenario import Scenario


def prepare(scenario: Scenario, command: str) -> tuple[Job, Work]:
    """The job of the command `run` or `verify`, and what its workers need."""
    if scenario.analysis.method == "exact":
        from apdray.engine import exact_job

        return exact_job.prepare(scenario, command)
    from apdray.engine.sampled import job

    return job.prepare(scenario, command)
