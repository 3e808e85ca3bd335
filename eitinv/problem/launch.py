"""From a checked experiment to a finished folder: plan, claim, run, and clear up."""

import logging
from dataclasses import dataclass
from pathlib import Path

from eitinv.fem.startup import start
from eitinv.operators.ranks import Ranks
from eitinv.problem.experiment import Experiment
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.field.runner import execute_field
from eitinv.problem.field.synthetic import with_simulated_readings
from eitinv.problem.inputs import Inputs, describe_inputs, files_read, resumed_inputs
from eitinv.problem.plan import Plan, plan_run
from eitinv.problem.progress import Callback, Progress
from eitinv.problem.runner import execute
from eitinv.problem.synthetic import with_simulated_data
from eitinv.results.folder import ResultFolder
from eitinv.results.layout import Extent
from eitinv.results.result import Result

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    """A result folder, and what to do about a result that is in it."""

    folder: Path
    force: bool = False
    resume: bool = False


def launch(
    experiment: Experiment | FieldExperiment,
    destination: Destination,
    callback: Callback | None,
    problem_file: Path | None = None,
) -> Result:
    ranks, asked, folder = start(), experiment.problem, ResultFolder(destination.folder)
    plan = plan_run(experiment, ranks)

    def claim() -> Inputs:
        settings, files = asked.settings, files_read(asked)
        frames = 1 + len(settings.data.frames or [])
        extent = Extent(settings.method.max_iterations, frames, settings.posterior.enabled)
        folder.claim(destination.force, destination.resume, extent, files, problem_file)
        inputs, saved = describe_inputs(experiment), folder.checkpoint(0)
        return inputs if saved is None else resumed_inputs(saved.inputs, inputs, asked)

    with folder:
        progress = Progress(folder, ranks, callback, ranks.on_root(claim), asked.settings.parallel)
        logger.info("%s", plan)
        for reason, count in experiment.dropped.items():
            logger.info("Left out %d readings: %s", count, reason.replace("_", " "))
        try:
            return _simulate_and_invert(experiment, plan, progress, ranks)
        except BaseException:
            progress.break_off()
            raise


def _simulate_and_invert(
    experiment: Experiment | FieldExperiment, plan: Plan, progress: Progress, ranks: Ranks
) -> Result:
    if isinstance(experiment, FieldExperiment):
        if plan.simulation:
            experiment = with_simulated_readings(plan.simulation.applied(experiment), ranks)
        return execute_field(plan.applied(experiment), progress, ranks)
    if plan.simulation:
        experiment = with_simulated_data(plan.simulation.applied(experiment), ranks)
    return execute(plan.applied(experiment), progress, ranks)
