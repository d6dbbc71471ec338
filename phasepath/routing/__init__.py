"""Route solvers, which need no SUMO, and the built-in routers that use them."""
