"""The one sequence of an inversion, for every physics: plan, choose, fit and describe."""
