"""A result in PyVista, in a window or as a screenshot."""
