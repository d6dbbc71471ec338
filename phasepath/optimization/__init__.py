"""The search for signal timing, after IDSTOP."""
