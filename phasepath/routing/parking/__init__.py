"""Parking guidance: chapter 6 of Chai (2019)."""
