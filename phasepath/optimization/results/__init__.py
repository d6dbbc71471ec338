"""A finished search: its tables, conclusion and report."""
