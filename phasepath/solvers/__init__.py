"""The public names of the routing methods that work on arrays, with no simulation."""
