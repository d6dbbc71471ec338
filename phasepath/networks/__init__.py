"""The road graph, scenarios, demand, importers and the bundled networks."""
