"""Regulation signals and grid frequency."""
