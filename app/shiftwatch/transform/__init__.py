"""Stateful steps between a monitor's readings and its detector."""
