"""Signals as controllers see them, and the heads that keep them safe."""
