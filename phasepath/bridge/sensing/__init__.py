"""What connected vehicles and detectors report."""
