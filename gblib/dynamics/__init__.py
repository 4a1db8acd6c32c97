"""Semi-physical models: differential equations with unknown constants and small neural nets.

Write the rates in plain ``jax.numpy``, name the unknowns, and fit them to measured runs. The method
is that of Oussar and Dreyfus (2001), *Neural Networks* 14, 1161–1172.

For measured plants, `Model` says what the inputs do between samples, their dead times and the noise
that disturbs the states. `fit` offers maximum likelihood and multiple shooting, and `Fit` gives
filtered states, forecasts and profile-likelihood intervals.

Examples
--------
>>> import numpy as np, pandas as pd
>>> def rates(x, u, p):
...     return [u[0] - p["outflow"](x)[0]]
>>> model = Model(rates, ["level"], ["feed"], parameters={"outflow": Net(inputs=1, hidden=2)})
>>> data = pd.DataFrame({"feed": np.repeat([1.0, 0.5, 1.4], 40)}, index=np.arange(120) / 4)
>>> truth = Model(lambda x, u, p: u - x**0.5, ["level"], ["feed"])
>>> data["level"] = truth.simulate(data, initial=[0.5])["level"]
>>> result = fit(model, data, penalty=1e-6, tolerance=1e-4)
>>> result.parameters["outflow"](1.44).round(2)
array([1.2])
"""

from gblib._errors import ConvergenceWarning, SimulationError
from gblib.dynamics._completion import add_nets
from gblib.dynamics._fit import fit
from gblib.dynamics._model import Model
from gblib.dynamics._net import Net
from gblib.dynamics._parameters import Parameter
from gblib.dynamics._result import Fit
from gblib.dynamics._schemes import Substitution

__all__ = [  # noqa: RUF022  (the API page follows this order)
    "Model",
    "Parameter",
    "Net",
    "fit",
    "Fit",
    "add_nets",
    "Substitution",
    "SimulationError",
    "ConvergenceWarning",
]
