"""Environments for reinforcement learning. `fastfleet.gym` is their public door."""
