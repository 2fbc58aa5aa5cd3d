"""Exact costs of serial and assembly systems."""
