"""Study files, the store of their rows, the pools of workers, and users' own code."""
