"""Errors, limits and files: what every layer may use."""
