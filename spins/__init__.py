"""Solve differential equations by minimising their residual over smooth splines.

The names in `__all__` are the public interface. The modules behind them may change.
"""

from .errors import ProblemError, SolveError
from .fitting import fit
from .problem import Problem
from .solution import Solution
from .solving import solve

__all__ = ["Problem", "ProblemError", "Solution", "SolveError", "fit", "solve"]
