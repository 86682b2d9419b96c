"""Dispatches: what each battery did at each step."""
