"""The results of `phasepath mfd`: whole diagrams, from runs that were loaded by feedback."""
