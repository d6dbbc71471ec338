"""Delay at signals, estimated from controllers' event logs or from a run's logs."""
