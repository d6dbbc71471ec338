"""Garages, and the drivers who need a space in one."""
