"""Objective methods. They see a ForwardModel and a Misfit, and no finite elements."""
