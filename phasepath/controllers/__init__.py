"""The built-in signal controllers, one per file."""
