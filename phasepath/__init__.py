"""Traffic-signal control and vehicle routing, together, in SUMO."""
