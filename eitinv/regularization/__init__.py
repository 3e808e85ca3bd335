"""What is assumed of the model: its bounds, and how rough it may be."""
