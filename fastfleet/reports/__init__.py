"""Plots of results. Each function draws on a Matplotlib `ax`, or a new one, and returns it."""

from .plots import (
    plot_depth_histograms,
    plot_learning_curves,
    plot_saving,
    plot_scaling,
    plot_soc_paths,
    plot_wear_against_unserved,
)

__all__ = [
    "plot_depth_histograms",
    "plot_learning_curves",
    "plot_saving",
    "plot_scaling",
    "plot_soc_paths",
    "plot_wear_against_unserved",
]
