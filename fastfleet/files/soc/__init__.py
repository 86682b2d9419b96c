"""Logs of a battery's state of charge."""
