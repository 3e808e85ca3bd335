"""From problem files and data files to typed settings, and from those to a run."""
