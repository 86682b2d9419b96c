"""Cases, comparisons, lives, offers, the paper's experiments and the benchmark suite."""
