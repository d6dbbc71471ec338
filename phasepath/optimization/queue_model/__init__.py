"""A fast queue model that screens plans.

Each lane is a first-in, first-out queue of limited size.
"""
