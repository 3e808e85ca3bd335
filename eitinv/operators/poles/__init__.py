"""Listed readings between point electrodes, at a cost that grows only as the survey does."""
