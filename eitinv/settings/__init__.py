"""Typed settings, each with its origin. They are parsed once, and never change."""
