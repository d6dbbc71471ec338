"""Traffic as routers see it, and safe changes of route."""
