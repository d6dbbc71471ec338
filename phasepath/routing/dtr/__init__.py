"""Adaptive routing and dynamic traffic routing (Chai 2019, chapter 4)."""
