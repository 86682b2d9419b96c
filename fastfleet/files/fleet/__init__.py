"""Fleets, with a row for each kind of battery."""
