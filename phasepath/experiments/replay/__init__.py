"""`phasepath replay`: choosing runs, recording them, and checking that they repeat."""
