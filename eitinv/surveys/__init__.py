"""Electrodes, patterns and readings, with one reader for each file format."""
