"""The signal model, with no SUMO running: programs, phases, their changes, and plans."""
