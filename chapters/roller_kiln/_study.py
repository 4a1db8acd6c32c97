"""The parts of the paper's procedure that every notebook of this chapter shares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gblib.cleaning import three_sigma
from gblib.latent import DPLVM
from gblib.plants.roller_kiln import Kiln
from gblib.swarm import minimise, trend_agreement, trend_fitness

# The three constants that 03_calibration derives.
KILN = Kiln(outlet_swing=5.4, drift=7.5, lower_upset=3.5)

# The short search, which gives the paper's tables, and the long one that we recommend.
EM_STEPS, SWARM_MOVES = 5, 30
LONG_EM_STEPS, LONG_SWARM_MOVES = 20, 200

RUNAWAY = 1000.0  # K from the mean, at which an unstable free run is cut off
ZONES = ["upper", "lower"]
NEIGHBOURS = ["previous_upper", "next_upper", "previous_lower", "next_lower"]
INPUTS = ["current_upper", "current_lower", *ZONES, *NEIGHBOURS]
SAMPLES, TEST_POINTS = 1458, 150
MEASURES = {
    "upper.rmse": "Upper RMSE (K)",
    "upper.r2": "Upper R²",
    "lower.rmse": "Lower RMSE (K)",
    "lower.r2": "Lower R²",
}


class Study:
    """One cleaned log, split 30/30/40 in time order, with 150 random test points.

    Removed rows stay in ``log`` as NaN, so that the time step is kept. ``held`` repeats the last
    good value in their place, for a model that needs an input at every step.
    """

    def __init__(self, kiln, seed):
        self.seed = seed
        plant_seed, test_seed = np.random.SeedSequence(seed).spawn(2)
        self.raw = kiln.simulate(plant_seed, samples=1700)
        self.cleaned = three_sigma(self.raw, [*INPUTS, "flow"])
        kept = self.cleaned.kept.index[:SAMPLES].to_numpy()
        if len(kept) < SAMPLES:
            raise ValueError(
                f"Cleaning left only {len(kept)} rows. Lower the kiln's spike_rate."
            )
        self.log = self.raw.loc[kept].reindex(range(kept[0], kept[-1] + 1))
        self.log = self.log.reset_index(drop=True)
        self.held = self.log.ffill()
        kept = kept - kept[0]
        third = round(0.3 * SAMPLES)
        self.learn = slice(0, kept[third])
        self.identify = slice(kept[third], kept[2 * third])
        self.test = slice(kept[2 * third], len(self.log))
        rng = np.random.default_rng(test_seed)
        self.points = np.sort(
            rng.choice(kept[2 * third + 1 :], TEST_POINTS, replace=False)
        )
        self.actual = self.log[ZONES].to_numpy()

    def soft_sensor(self, n_latent=4, inputs=INPUTS, steps=EM_STEPS, readings=None):
        """Fit the latent variable model to the first 30%, by a few EM steps from a random start."""
        rows = self.log[self.learn]
        sensor = DPLVM(n_latent, steps, 0, [self.seed, 1, n_latent], start="random")
        return sensor.fit(
            rows[inputs], rows["outlet"] if readings is None else readings
        )

    def careful_sensor(self, n_latent=4, inputs=INPUTS):
        """Fit it by more EM steps, from the principal components."""
        rows = self.log[self.learn]
        return DPLVM(n_latent, LONG_EM_STEPS, 0).fit(rows[inputs], rows["outlet"])

    def estimate(self, sensor):
        """Return the outlet temperature at every row, estimated from the inputs alone."""
        return sensor.predict(self.log[list(sensor.feature_names_in_)])

    def model1(self, weight=1.0):
        """Fit the paper's Model 1, the balance with a constant outlet, by the short search."""
        return Balance(self).swarm(weight)

    def model2(self, n_latent=4, weight=1.0):
        """Fit the paper's Model 2 by the short search. Each size has random starts of its own."""
        outlet = self.estimate(self.soft_sensor(n_latent))
        return Balance(self, outlet).swarm(weight, start=n_latent)

    def score(self, predicted):
        """Return the RMSE (16) and R² (17) of each zone at the test points."""
        actual = self.actual[self.points]
        mse = np.mean((predicted[self.points] - actual) ** 2, axis=0)
        rmse, r2 = np.sqrt(mse), 1 - mse / actual.var(axis=0)
        return {
            "upper.rmse": rmse[0],
            "upper.r2": r2[0],
            "lower.rmse": rmse[1],
            "lower.r2": r2[1],
        }

    def agreement(self, predicted):
        """Return the share of the test period's rises and falls that were predicted."""
        return trend_agreement(self.actual[self.test][1:], predicted[self.test][1:])


class Balance:
    """The discrete heat balance (13) on one study: Model 2, or Model 1 if there is no outlet.

    Coefficients have shape (2, terms). Each row weights the upper and lower temperatures, the
    zone's own drives and a constant. All signals are standardised over the identification period,
    so that one box suits every coefficient. ``extra`` names further drives for both zones, and
    ``period`` other rows to fit on.
    """

    def __init__(self, study, outlet=None, extra=(), period=None):
        self.study, held = study, study.held
        columns = {name: held[name].to_numpy() for name in held}
        columns["outlet"] = (
            np.zeros(len(held)) if outlet is None else np.asarray(outlet)
        )
        for zone in ZONES:
            columns[f"current_{zone}"] = columns[f"current_{zone}"] ** 2
        terms = []
        for zone, gas in zip(ZONES, ["outlet", "flow"], strict=True):
            own = [*ZONES, f"current_{zone}", f"previous_{zone}", f"next_{zone}", gas]
            more = [
                0 * columns[name] if name in own else columns[name] for name in extra
            ]
            terms.append([columns[name] for name in own] + more)
        terms, fit = np.array(terms), period or study.identify
        self.period = fit
        mean, std = (
            terms[..., fit].mean(2, keepdims=True),
            terms[..., fit].std(2, keepdims=True),
        )
        terms = (terms - mean) / np.where(std > 0, std, 1)
        self.terms = np.concatenate([terms, np.ones((2, 1, len(held)))], axis=1)
        self.mean, self.std = mean[0, :2, 0], std[0, :2, 0]

        # Only a step between two kept rows is fitted.
        now, after = study.actual[fit][:-1], study.actual[fit][1:]
        self.targets = np.where(np.isnan(now), np.nan, after) - self.mean
        self._design = self.terms[..., fit][..., :-1] * self.std[:, None, None]

    def fitness(self, coefficients, weight=1.0, free=False):
        """Return (15) for one set of coefficients or a stack, one step ahead or in a free run."""
        stack = np.reshape(coefficients, (-1, *self.terms.shape[:2]))
        if free:
            predicted = self.std * [self.run(one, self.period)[1:] for one in stack]
        else:
            predicted = (stack.swapaxes(0, 1) @ self._design).transpose(1, 2, 0)
        return trend_fitness(self.targets, predicted, weight)

    def run(self, coefficients, period):
        """Start from the period's first row, then feed back the standardised predictions."""
        terms, A = self.terms[..., period], coefficients[:, :2]
        drive = (coefficients[:, None, 2:] @ terms[:, 2:, :-1])[:, 0].T
        drive = np.vstack([terms[0, :2, 0], drive])
        # x[k] = A x[k-1] + drive[k] as one scalar filter, by the Cayley-Hamilton theorem.
        drive[1:] += drive[:-1] @ (A - np.trace(A) * np.eye(2)).T
        states = lfilter([1], [1, -np.trace(A), np.linalg.det(A)], drive, axis=0)
        return np.clip(states, -RUNAWAY / self.std, RUNAWAY / self.std)

    def swarm(self, weight=1.0, moves=SWARM_MOVES, start=0, free=False):
        """Fit by the paper's particle swarm, with α = β = weight. ``start`` picks its seed."""
        box = np.ones(2 * self.terms.shape[1])
        result = minimise(
            lambda stack: self.fitness(stack, weight, free),
            -box,
            box,
            iterations=moves,
            seed=[self.study.seed, 2, start],
        )
        return Fit(self, result.x.reshape(2, -1))

    def least_squares(self):
        """Fit by least squares: the exact minimum of (15) without its trend term."""
        rows = ~np.isnan(self.targets[:, 0])
        pairs = zip(self._design[..., rows], self.targets[rows].T, strict=True)
        return Fit(
            self, np.array([np.linalg.lstsq(terms.T, y)[0] for terms, y in pairs])
        )


@dataclass
class Fit:
    """A balance with its coefficients. Predictions are in °C, one row for each row of the log."""

    balance: Balance
    coefficients: np.ndarray

    def fitness(self, weight=1.0):
        return self.balance.fitness(self.coefficients, weight)[0]

    def one_step(self):
        """Predict each row from the measurements of the row before."""
        following = np.einsum("zj,zjk->kz", self.coefficients, self.balance.terms)
        return self._in_celsius(1, following[:-1])

    def free_run(self):
        """Start from the first row of the test period, then feed back the model's own output."""
        period = self.balance.study.test
        return self._in_celsius(
            period.start, self.balance.run(self.coefficients, period)
        )

    def _in_celsius(self, start, standardised):
        predicted = np.full_like(self.balance.study.actual, np.nan)
        predicted[start : start + len(standardised)] = standardised
        return self.balance.mean + self.balance.std * predicted


def spread(values, spec=".2f"):
    """Write the median of some runs, with their 10th to 90th percentile."""
    low, middle, high = (
        f"{v:{spec}}".replace("-", "−") for v in np.percentile(values, [10, 50, 90])
    )
    return f"{middle} ({low} to {high})"


def gather(runs):
    """Turn each run's {model: {measure: value}} into one frame, with a row per run."""
    return pd.DataFrame(
        [
            {(model, key): v for model, row in run.items() for key, v in row.items()}
            for run in runs
        ]
    ).pipe(
        lambda frame: frame.set_axis(pd.MultiIndex.from_tuples(frame.columns), axis=1)
    )
