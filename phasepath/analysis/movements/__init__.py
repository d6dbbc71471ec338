"""Results by movement, as a signal engineer reads them."""
