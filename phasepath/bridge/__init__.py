"""SUMO on one side, plugins on the other."""
