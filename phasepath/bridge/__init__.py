"""The bridge between SUMO and the plugins: it runs the simulation and applies their decisions."""
