"""Signal timing from connected vehicles by dynamic programming (Li and Ban)."""
