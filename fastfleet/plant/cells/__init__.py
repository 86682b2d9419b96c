"""Chemistries and converters: their models, their tested ranges, and their tables for the core."""
