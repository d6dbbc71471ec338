"""The experiment's schema and loader, and the bundled experiments."""
