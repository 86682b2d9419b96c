"""Regulation signals: recorded traces, their readers, and Markov models."""
