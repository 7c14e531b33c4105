"""Growth rates and containment bounds, for the firefighter model with one p and no recovery.

From Tennenholtz, Caramanis and Mannor, The Stochastic Firefighter Problem, and its later version
on vaccination for containment. The budgets that rest on `Recurrence` are mean-field values, and
no guarantee; `stochfire.required_budget` finds a budget by simulation.
"""

from stochfire.theory.crusades import exact_growth_rates, growth_rate, sample_growth_rates
from stochfire.theory.growth import GrowthCurve, GrowthRates
from stochfire.theory.lattices import Grid, grid
from stochfire.theory.losses import LossBounds, loss_bounds
from stochfire.theory.networks import budget_bounds
from stochfire.theory.random_graphs import ErdosRenyi, erdos_renyi
from stochfire.theory.recurrence import BudgetBounds, Recurrence, containment_budgets
from stochfire.theory.trees import RegularTree, regular_tree

__all__ = [
    "BudgetBounds",
    "ErdosRenyi",
    "Grid",
    "GrowthCurve",
    "GrowthRates",
    "LossBounds",
    "Recurrence",
    "RegularTree",
    "budget_bounds",
    "containment_budgets",
    "erdos_renyi",
    "exact_growth_rates",
    "grid",
    "growth_rate",
    "loss_bounds",
    "regular_tree",
    "sample_growth_rates",
]
