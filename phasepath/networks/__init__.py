"""Roads, signal programs, demand and the bundled networks."""
