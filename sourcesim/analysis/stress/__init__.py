"""Stress tests: sweeps, worst cases and wrong assumptions, for any model."""
