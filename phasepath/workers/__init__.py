"""Worker processes, their pool, and the detection of a worker that hangs."""
