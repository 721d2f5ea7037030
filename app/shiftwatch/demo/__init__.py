"""Simulated feeds and an embedded broker, to show the worker at work."""
