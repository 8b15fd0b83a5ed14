"""Controllers with exactly checked proofs, for stochastic hybrid systems.

>>> result = shsc.build("model.shs", target=0.99, set={"K": gain})
>>> result.probability, result.risk
>>> result.controller().step(0.0, x)
>>> result.save("model.cert.json")
"""

from ._calls import build, check, simulate, sweep, verify
from ._diagnostics import Diagnostic, Error
from ._native import __version__
from ._results import Bound, Controller, LinearLaw, Result, Sweep, SweepRow
from ._simulation import Estimate, Path, Simulation
from ._statespace import from_statespace

__all__ = [
    "Bound",
    "Controller",
    "Diagnostic",
    "Error",
    "Estimate",
    "LinearLaw",
    "Path",
    "Result",
    "Simulation",
    "Sweep",
    "SweepRow",
    "__version__",
    "build",
    "check",
    "from_statespace",
    "simulate",
    "sweep",
    "verify",
]
