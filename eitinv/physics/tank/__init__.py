"""Electrodes on a closed body."""
