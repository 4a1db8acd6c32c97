"""The result of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gblib._errors import whole
from gblib._storage import PathLike
from gblib.dynamics import _diagnostics, _prediction, _profile, _saving, _summary
from gblib.dynamics._data import Weights
from gblib.dynamics._least_squares import Solution
from gblib.dynamics._model import Initial, Linearisation, Model
from gblib.dynamics._net import Net
from gblib.dynamics._outcome import Attempt, Outcome
from gblib.dynamics._problem import Problem


class Fit:
    """What `fit` returns. Print it, or end a notebook cell with it, to see its summary.

    Standard errors and bands come from linearising about the estimates. They assume that the
    model is right and that the weighted residuals are independent and of one size; `notes` says
    where the data suggest otherwise. `intervals` does without the linearising, and `fit` with
    ``correlated`` or ``process_noise`` without the independence.

    Attributes
    ----------
    model : Model
        The model with the fitted values, ready to simulate or step.
    parameters : dict
        Each parameter's value, or its fitted `Net`, which can be called on NumPy arrays. Dead
        times and noise levels are here too, as ``delay(NAME)`` and so on.
    initial : list of dict
        The initial state of each experiment.
    cost : float
        The sum of squared weighted residuals, or twice the negative log-likelihood, with the
        penalty.
    converged : bool
        Whether the search reached a minimum, which may be a local one.
    reason : str
        Why it stopped.
    evaluations : int
        Simulations of the data made from the winning start.

    Examples
    --------
    >>> from gblib.dynamics import Parameter, fit
    >>> cooling = Model(lambda x, u, p: -p["k"] * x, ["T"], parameters={"k": Parameter(1.0)})
    >>> t, noise = np.linspace(0, 4, 41), np.random.default_rng(0).normal(0, 0.5, 41)
    >>> data = pd.DataFrame({"T": 80 * np.exp(-0.3 * t) + noise}, index=t)
    >>> result = fit(cooling, data)
    >>> result.intervals().round(2)
       estimate  low  high
    k       0.3  0.3   0.3
    >>> list(result.predict(data, band=0.95))
    ['T', 'T_low', 'T_high']
    """

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        attempts: Sequence[Attempt],
        time: str | None,
        weights: Weights,
        correlated: bool = False,
    ) -> None:
        self._outcome = Outcome(problem, solution, attempts, time, dict(weights), correlated)
        self.model = problem.model
        self.parameters: dict[str, Any] = {
            name: item if isinstance(item, Net) else item.value
            for name, item in self.model._unknowns.items()
        }
        self.initial = [{name: x.value for name, x in start.items()} for start in problem.initial]
        self.cost, self.evaluations = solution.cost, solution.evaluations
        self.converged, self.reason = solution.converged, solution.reason

    @property
    def estimates(self) -> pd.DataFrame:
        """Each parameter, weight and estimated state: estimate, standard error, unit, status.

        The error is infinite if the status is ``"undetermined"``, and NaN if it is ``"fixed"`` or
        ``"at a bound"``. ``"poorly determined"`` means an error larger than the estimate.
        """
        return self._outcome.estimates()

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates; NaN for any that is undetermined or at a bound."""
        return self._outcome.covariance()

    @property
    def correlations(self) -> pd.DataFrame:
        """The correlations of the estimates."""
        return self._outcome.correlations()

    @property
    def undetermined(self) -> list[str]:
        """The unknowns that could change, alone or together, without changing the fit."""
        return self._outcome.named(self._outcome.uncertainty.undetermined)

    @property
    def at_bound(self) -> list[str]:
        """The unknowns that a bound holds back."""
        return self._outcome.named(self._outcome.uncertainty.at_bound)

    @property
    def starts(self) -> pd.DataFrame:
        """How each start ended: cost, converged, evaluations and reason."""
        return pd.DataFrame(self._outcome.attempts).rename_axis("start")

    @property
    def rmse(self) -> pd.Series:
        """Each output's unweighted RMSE on the training data, in its own unit: see `residuals`."""
        return self._outcome.rmse()

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood of the readings. A free run takes its errors as white and Gaussian."""
        return self._outcome.log_likelihood()

    @property
    def aic(self) -> float:
        """Akaike's criterion. Of models fitted to the same readings, the lowest predicts best.

        A net's weights count for less than one unknown each, as far as the penalty holds them.
        """
        return 2 * (self._outcome.size() - self.log_likelihood)

    @cached_property
    def notes(self) -> list[str]:
        """The summary's warnings, as sentences. It is empty if no check found anything."""
        return _summary.notes(self._outcome)

    def summary(self) -> str:
        """Return the estimates, errors, correlations, reason for stopping and warnings as text."""
        return _summary.text(self._outcome, self.notes)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return _summary.markup(self._outcome, self.notes)

    def residuals(self) -> list[pd.DataFrame]:
        """Return measured minus modelled outputs, one frame per training experiment.

        They are the errors of the free run; of the pieces, if multiple shooting left them apart;
        or, if the model has noise, of the filter's prediction of each reading: the innovations.
        """
        outcome, outputs = self._outcome, list(self.model.outputs)
        return [
            pd.DataFrame(errors, index=experiment.index, columns=outputs, copy=True)
            for errors, experiment in zip(outcome.errors, outcome.problem.experiments, strict=True)
        ]

    def intervals(
        self, names: str | Sequence[str] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Return profile-likelihood intervals: the columns ``estimate``, ``low`` and ``high``.

        Each unknown is moved, and all others refitted, until the cost rises by more than chance
        allows. Unlike a standard error, the interval may be lopsided. An end that the data do not
        set is the unknown's bound, which may be infinite. It takes about six refits for each name.

        Parameters
        ----------
        names
            Rows of `estimates`. By default, all but the initial states and the nets' weights.
        level
            The probability that an interval covers the truth, if the model is right.
        """
        return _profile.intervals(self._outcome, names, level)

    def whiteness(self, lags: int | None = None) -> pd.DataFrame:
        """Test each output's weighted residuals for correlation in time (Ljung–Box).

        ``lags`` defaults to 20, or a fifth of the readings if that is less. The column ``white``
        is false if the p-value is below 0.01.
        """
        return self._outcome.whiteness(None if lags is None else whole("lags", lags))

    def plot_residuals(self) -> Any:
        """Return a Matplotlib figure of each output's residuals and their autocorrelation."""
        times = [experiment.index for experiment in self._outcome.problem.experiments]
        return _diagnostics.plot(self.model.outputs, times, self._outcome.errors)

    def predict(
        self,
        data: pd.DataFrame,
        initial: Initial | None = None,
        *,
        warmup: int = 0,
        band: float | None = None,
        noise: bool = True,
    ) -> pd.DataFrame:
        """Run the fitted model freely on a record.

        Parameters
        ----------
        data
            Laid out as for `fit`. The outputs may be absent.
        initial
            Initial states, over those of the model. A record that begins with a whole training
            experiment starts from that experiment's fitted state. So does one that carries a
            training experiment on, if the model has an ``initial_time`` or noise.
        warmup
            Estimate the initial state from the readings in this many first rows. It covers each
            state that `fit` would estimate. A model with noise filters these rows.
        band
            A probability such as 0.95. It adds the columns ``NAME_low`` and ``NAME_high`` for each
            output. They are infinite where the prediction rests on something undetermined. They
            allow for the error of the estimates, and for process noise if the model has it.
        noise
            Whether the band is for a new reading, or only for the model's mean.

        Returns
        -------
        pandas.DataFrame
            As `Model.simulate`, with the band's columns.
        """
        return _prediction.predict(self._outcome, data, initial, warmup, band, noise)

    def filter(
        self, data: pd.DataFrame, initial: Initial | None = None, *, band: float | None = None
    ) -> pd.DataFrame:
        """Return the states and outputs, given the readings up to and including each row.

        The model must have noise. The arguments are those of `predict`. ``band`` covers the true
        value of every state and output, taking the estimates as exact. Rows with no readings, such
        as future ones, are forecast from the last reading.
        """
        return _prediction.forecast(self._outcome, data, initial, 0, band, False)

    def forecast(
        self,
        data: pd.DataFrame,
        steps: int = 1,
        initial: Initial | None = None,
        *,
        band: float | None = None,
    ) -> pd.DataFrame:
        """Return each row as it is forecast from the readings up to ``steps`` rows before it.

        It is `filter`, looking ahead with the inputs known. An output's band is for a new reading.
        The first ``steps`` rows are NaN, unless the record carries a training experiment on.
        """
        return _prediction.forecast(self._outcome, data, initial, whole("steps", steps), band, True)

    def step(self, state: ArrayLike, inputs: ArrayLike, dt: float) -> np.ndarray:
        """`Model.step` with the fitted values."""
        return self.model.step(state, inputs, dt)

    def observe(self, state: ArrayLike, inputs: ArrayLike | None = None) -> np.ndarray:
        """`Model.observe` with the fitted values."""
        return self.model.observe(state, inputs)

    def linearise(self, state: ArrayLike, inputs: ArrayLike, dt: float) -> Linearisation:
        """`Model.linearise` with the fitted values."""
        return self.model.linearise(state, inputs, dt)

    def save(self, path: PathLike) -> None:
        """Write the fit, with its training data, as versioned JSON. The equations are not saved."""
        _saving.save(self._outcome, path)

    @staticmethod
    def load(path: PathLike, model: Model) -> Fit:
        """Read a saved fit. ``model`` supplies the equations, and the file all values and settings.

        The training data are simulated again, so equations that have changed are refused.
        """
        return Fit(**vars(_saving.load(path, model)))
