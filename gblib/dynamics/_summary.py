"""What a fit says of itself, as text and as HTML."""

from __future__ import annotations

import html

import numpy as np
import pandas as pd

from gblib._errors import SimulationError
from gblib.dynamics._net import Net
from gblib.dynamics._outcome import Outcome
from gblib.dynamics._shooting import Shooting


def notes(fit: Outcome) -> list[str]:
    """Return every reason to doubt the fit, as sentences."""
    problem, estimates, found = fit.problem, fit.estimates(), []
    weights = {problem.names[i] for i in problem.weights}
    if not fit.solution.converged:
        found.append(
            f"The fit has not converged: {fit.solution.reason}. The errors below may mislead."
        )
    if failed := int(sum(np.isinf(attempt.cost) for attempt in fit.attempts)):
        found.append(f"{failed} of {len(fit.attempts)} starts could not be simulated.")
    if undetermined := fit.named(fit.uncertainty.undetermined):
        found.append(
            f"The data cannot determine {', '.join(undetermined)}. Fix one at a known value, "
            "measure more, or for a net's weights use a penalty or fewer neurons."
        )
    if at_bound := fit.named(fit.uncertainty.at_bound):
        found.append(
            f"At a bound: {', '.join(at_bound)}. The other errors assume that it stays there."
        )
    vague = estimates.index[estimates["status"] == "poorly determined"]
    if named := [name for name in vague if name not in weights]:
        found.append(f"The standard error exceeds the estimate for {', '.join(named)}.")
    for name, row in fit.whiteness().iterrows():
        if not row["white"] and not fit.correlated:
            rho = row["lag-1 correlation"]
            factor = np.sqrt((1 + rho) / (1 - rho))
            size = f", perhaps by a factor of {factor:.1f} or more" if factor >= 1.2 else ""
            remedy = "Add a state or a term" if problem.model._noisy else "Try process_noise=True"
            found.append(
                f"The residuals of {name} are correlated ({rho:.2f} at lag 1). Standard errors "
                f"and bands assume that they are not, and so are likely too small{size}. "
                f"{remedy}, or allow for it with correlated=True."
            )
    spread = fit.spread[fit.spread > 0]
    if not problem.model._noisy and len(spread) and spread.max() > 3 * spread.min():
        found.append(
            "The outputs' weighted residuals differ in size by more than three times, but the "
            "errors assume one size. Set weights to 1/σ and fit again."
        )
    change = fit.step_error()
    if not change < 0.5:
        found.append(
            "With steps half as long the simulation "
            + (f"moves by {change:.2g} times the residual" if np.isfinite(change) else "fails")
            + ". The estimates partly make up for the scheme's error; more substeps lessen that."
        )
    if np.isfinite(change):
        found += _step_note(fit)
    if isinstance(problem, Shooting) and problem.pieces.continuity == np.inf:
        found.append(
            "The pieces did not join into one free run, as happens if the plant is unstable. The "
            "errors are those of the pieces, and a long prediction will drift away."
        )
    return found


def _step_note(fit: Outcome) -> list[str]:
    """Name the estimates that halving the step would move by more than their standard error."""
    problem, errors = fit.problem, fit.uncertainty.errors
    try:
        shifts = fit.step_shifts()
    except SimulationError:
        return ["With steps half as long the derivatives fail, so the step could not be checked."]
    # On data without noise the errors are mere rounding, and so a shift must also be visible.
    moved = np.abs(shifts) > np.maximum(errors, 1e-5 * problem.scale())
    moved[problem.weights] = False
    if not moved.any():
        return []
    listed = ", ".join(
        f"{problem.names[i]} by {shifts[i]:+.2g} (standard error {errors[i]:.2g})"
        for i in np.flatnonzero(moved)[:6]
    )
    more = f" and {moved.sum() - 6} more" * int(moved.sum() > 6)
    return [f"Halving the integration step would move {listed}{more}. Raise substeps."]


def _parts(fit: Outcome, notes: list[str]) -> tuple[list[str], pd.DataFrame, list[str]]:
    problem = fit.problem
    many, solution = len(problem.experiments), fit.solution
    head = [
        f"{len(problem.names)} unknowns fitted to {problem.count} readings from {many} "
        f"experiment{'s' * (many > 1)}, with the scheme {problem.model.scheme}.",
        f"{'Converged' if solution.converged else 'Stopped'} after {solution.evaluations} "
        f"evaluations: {solution.reason}."
        + (f" Best of {len(fit.attempts)} starts." if len(fit.attempts) > 1 else ""),
        f"{problem.kind} RMSE: "
        + ", ".join(f"{name} {x:.4g}" for name, x in fit.rmse().items())
        + ".",
    ]
    if problem.model._noisy:
        likelihood = fit.log_likelihood()
        head.append(f"Log-likelihood {likelihood:.2f}; AIC {2 * (fit.size() - likelihood):.2f}.")
    if fit.correlated:
        head.append("The standard errors allow for correlated residuals.")
    # Single weights mean nothing, so each net takes one row. `Fit.estimates` lists them all.
    table = fit.estimates().drop([problem.names[i] for i in problem.weights])
    correlations = fit.correlations().loc[table.index.intersection(problem.names, sort=False)]
    table["estimate"] = [f"{x:.6g}" for x in table["estimate"]]
    table["standard error"] = [
        f"{x:.3g}" if np.isfinite(x) else "–" for x in table["standard error"]
    ]
    for name, item in problem.model.parameters.items():
        if isinstance(item, Net):
            table.loc[name] = [
                f"{item.size} weights",
                "–",
                "",
                "fixed net" if item.fixed else "net",
            ]
    if not table["unit"].any():
        table = table.drop(columns="unit")
    names = list(correlations.index)
    pairs = [(correlations.loc[a, b], a, b) for i, a in enumerate(names) for b in names[:i]]
    strong = sorted((pair for pair in pairs if abs(pair[0]) >= 0.5), key=lambda p: -abs(p[0]))
    tail = []
    if strong:
        listed = "; ".join(f"{b} and {a} {value:+.3f}" for value, a, b in strong[:6])
        tail.append(f"Strongest correlations: {listed}.")
    return head, table, tail + [f"Warning: {note}" for note in notes]


def text(fit: Outcome, notes: list[str]) -> str:
    head, table, tail = _parts(fit, notes)
    return "\n".join([*head, "", table.to_string(), "", *tail]).rstrip()


def markup(fit: Outcome, notes: list[str]) -> str:
    head, table, tail = _parts(fit, notes)
    after = "".join(f"<p>{html.escape(line)}</p>" for line in tail)
    scrolling = f'<div style="overflow-x: auto">{table.to_html(border=0)}</div>'
    return f"<div><p>{html.escape(' '.join(head))}</p>{scrolling}{after}</div>"
