"""Comparisons, sweeps, the paper's experiments and the benchmark suite."""
