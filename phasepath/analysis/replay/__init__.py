"""The replay: one page that shows recorded runs in a browser."""
