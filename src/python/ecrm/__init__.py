"""Optimal policies for sequential decisions under tail risk, with a proven error bound.

>>> import ecrm
>>> best = ecrm.load("example:inventory").solve(alpha=0.1, lam=0.5)
>>> best.first_action
'order(12)'
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._actions import Action
    from ._errors import Diagnostic, ModelError, ModelWarning
    from ._hidden import PomdpController
    from ._model import Model
    from ._policy import Controller, FleetController, FleetPolicy, Policy, PomdpPolicy, load_policy
    from ._results import (
        Check,
        Comparison,
        Evaluation,
        Export,
        Forecast,
        Frontier,
        Learning,
        Report,
        Result,
        Sensitivity,
        Simplification,
        Simulation,
        Solution,
        Sweep,
        Tuning,
        Verification,
    )
    from ._sources import from_arrays, from_frame, from_function, from_gymnasium, load, parse

    __version__: str

__all__ = [
    "Action",
    "Check",
    "Comparison",
    "Controller",
    "Diagnostic",
    "Evaluation",
    "Export",
    "FleetController",
    "FleetPolicy",
    "Forecast",
    "Frontier",
    "Learning",
    "Model",
    "ModelError",
    "ModelWarning",
    "Policy",
    "PomdpController",
    "PomdpPolicy",
    "Report",
    "Result",
    "Sensitivity",
    "Simplification",
    "Simulation",
    "Solution",
    "Sweep",
    "Tuning",
    "Verification",
    "from_arrays",
    "from_frame",
    "from_function",
    "from_gymnasium",
    "load",
    "load_policy",
    "parse",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports on first use, so that the `ecrm` command does not wait for NumPy."""
        if name == "__version__":
            return import_module("._engine", __name__).ask({"op": "version"})
        if name not in __all__:
            raise AttributeError(f"module 'ecrm' has no attribute {name!r}")
        for module in ("_actions", "_errors", "_model", "_policy", "_results", "_sources"):
            defined = vars(import_module(f".{module}", __name__))
            globals().update({public: defined[public] for public in __all__ if public in defined})
        return globals()[name]
