"""Plots, the HTML report and TensorBoard logging. None needs a display."""

from stochfire.viz.budget_plot import plot_budget
from stochfire.viz.episode_plots import plot_state, save_gif
from stochfire.viz.report import save_report
from stochfire.viz.result_plots import plot_curves, plot_doses, plot_outcomes
from stochfire.viz.tensorboard import TensorBoardLogger, log_comparison

__all__ = [
    "TensorBoardLogger",
    "log_comparison",
    "plot_budget",
    "plot_curves",
    "plot_doses",
    "plot_outcomes",
    "plot_state",
    "save_gif",
    "save_report",
]
