"""From problem files, data files and options to a physics, its data and its settings."""
