"""Loading a network by feedback until it is past its peak, and unloading it."""
