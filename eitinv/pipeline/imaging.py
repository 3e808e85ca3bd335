"""Fitting frame after frame, and describing each."""

import logging
from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv.methods.objective import Objective
from eitinv.physics.experiment import Frame, Readings
from eitinv.physics.truth import true_conductivity
from eitinv.pipeline.formulation import Formulation
from eitinv.pipeline.progress import Progress
from eitinv.pipeline.segmentation import segment
from eitinv.pipeline.summary import REPORTING, Image, fit_facts, model_error, summarize
from eitinv.pipeline.uncertainty import posterior_of
from eitinv.results.outcome import Outcome, as_columns

logger = logging.getLogger(__name__)


class Imaging:
    """Each frame is a change from the uniform body, the reference's model or the first's."""

    def __init__(self, formulation: Formulation, progress: Progress, solver: str) -> None:
        self._formulation, self._progress, self._facts = (
            formulation,
            progress,
            dict[str, Any](solver=solver),
        )
        self.experiment = experiment = formulation.experiment
        self._settings = experiment.problem.settings
        is_outlined = self._settings.segmentation.enabled
        self.body = experiment.outlined_body() if is_outlined else experiment.body
        """The one that the fields are shown on."""
        self._base = formulation.objective.reference
        self._spectrum, self._samples = np.zeros(0), dict[str, Array]()

    def first(self) -> Image:
        """With all that there is to say of it."""
        formulation, experiment, settings = self._formulation, self.experiment, self._settings
        objective, readings, mesh = (
            formulation.objective,
            formulation.readings,
            experiment.body.mesh,
        )
        if experiment.reference is not None and not experiment.is_uniform:
            before = self._fitted(experiment.reference, objective)
            logger.info("The reference: %s, chi2 %.3g", before.state.status, before.state.chi2)
            self._base, self._facts["reference"] = before.state.parameters, before.entry()
            objective, readings = formulation.since(self._base, experiment.leading)
        image = self._fitted(experiment.leading, objective, is_shown=True)
        self._method, parameters = image.method, image.state.parameters
        if experiment.reference is None and not experiment.is_uniform:
            self._base = parameters
        self.readings = readings
        """Of the latest image."""
        self._compare(image, readings)
        with objective.model.ledger.booking(REPORTING):
            self._side = experiment.side_fields(
                readings, objective.at(parameters), objective.bounds.to_cells
            )
            image.facts |= image.method.facts(objective, image.state)
            image.fields = self._model_fields(image, experiment.reference is not None)
            if settings.posterior.enabled:
                deviation, self._spectrum, self._samples = posterior_of(
                    formulation, objective, parameters
                )
                image.fields["posterior_std"] = deviation
                image.facts["informed_modes"] = int(np.sum(self._spectrum > 1))
        if settings.truth is not None:
            image.fields["true_conductivity"] = true_conductivity(settings.truth, mesh)
            image.facts["model_error"] = model_error(mesh, image.fields, settings.truth.background)
        return self._segmented(image)

    def later(self, frame: Frame, is_compared: bool) -> Image:
        """Unless it ``is_compared`` reading by reading, its χ² is as the method knows it."""
        objective, readings = self._formulation.since(self._base, frame)
        state = None
        if not self._method.is_iterative:
            state = self._method.again(objective, readings.as_rescaled(self._formulation.readings))
        self.readings = readings
        if state is not None:
            history = [self._progress.row(state, objective.model.ledger)]
            image = Image(frame, self._method, objective, state, history)
        else:
            image = self._fitted(frame, objective)
            if is_compared:
                self._compare(image, readings)
        image.fields = self._model_fields(image, self.experiment.reference is not None)
        return self._segmented(image)

    def in_series(self, image: Image) -> dict[str, Array]:
        """Its fields as one of several frames, which have a change if the first is the baseline."""
        if self.experiment.is_uniform:
            return image.fields
        return image.fields | self._model_fields(image, has_change=True)

    def outcome(self, image: Image, **more: Any) -> Outcome:
        fit, is_first = (
            image.fit.columns if image.fit else {},
            image.frame is self.experiment.leading,
        )
        return Outcome(
            summary=self.summary(image, **more),
            points=self.body.mesh.points,
            cells=self.body.mesh.cells,
            fields=image.fields,
            history=as_columns(image.history),
            fit=fit if self._lists_fit else {},
            electrodes=self.experiment.electrode_columns(),
            spectrum=self._spectrum if is_first else np.zeros(0),
            samples=self._samples if is_first else {},
            _patches=self.body.patches,
            _compared=fit,
        )

    def summary(self, image: Image, **more: Any) -> dict[str, Any]:
        return summarize(self._formulation, image, **self._facts | more | self._progress.facts())

    @property
    def _lists_fit(self) -> bool:
        """A simulated table may have millions of readings, which only the report shows."""
        return not (self.experiment.synthetic and self.experiment.has_table)

    def _fitted(self, frame: Frame, objective: Objective, is_shown: bool = False) -> Image:
        method, most = self._formulation.method(objective), self._settings.method.max_iterations
        return Image(
            frame, method, objective, *self._progress.follow(method, objective, most, is_shown)
        )

    def _compare(self, image: Image, readings: Readings) -> None:
        with image.objective.model.ledger.booking(REPORTING):
            here = image.objective.at(image.state.parameters)
            image.fit = self.experiment.fit(readings, here, bool(self._settings.data.robust))
        image.state = image.method.judged(image.objective, image.state, image.fit.chi2)
        if self._lists_fit or "trust" in image.fit.columns:
            image.facts |= fit_facts(image.fit.columns)

    def _model_fields(self, image: Image, has_change: bool) -> dict[str, Array]:
        conductivity = image.objective.bounds.conductivity(image.state.parameters)
        fields = {"conductivity": conductivity, "resistivity": 1 / conductivity}
        if has_change:
            fields["conductivity_change"] = conductivity - image.objective.bounds.conductivity(
                self._base
            )
        is_alike = image.frame is self.experiment.leading or not self.experiment.is_uniform
        return fields | self._side if is_alike else fields

    def _segmented(self, image: Image) -> Image:
        if self._settings.segmentation.enabled:
            found = segment(
                self.experiment, image.objective, image.state.parameters, self.body.mesh
            )
            children = len(self.body.mesh.cells) // len(self.experiment.body.mesh.cells)
            image.fields = {name: np.repeat(each, children) for name, each in image.fields.items()}
            image.fields["segment"], image.facts["objects"] = found.labels, found.objects
        return image
