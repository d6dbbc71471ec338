"""The files and options that SUMO is given for a run."""
