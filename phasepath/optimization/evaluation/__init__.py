"""Evaluation of timing plans, in SUMO or on the queue model."""
