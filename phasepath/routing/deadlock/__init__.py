"""Deadlock avoidance (Chai 2019, chapter 5): forbidden turns, their router and the DLA model."""
