"""From a config to finished folders."""
