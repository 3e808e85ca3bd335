"""The parts of a field survey's ``model.png``."""
