"""Prices of regulation."""
