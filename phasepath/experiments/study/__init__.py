"""Studies: sweeps over experiments, run on this machine or on a cluster."""
