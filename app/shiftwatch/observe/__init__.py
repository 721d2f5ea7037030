"""A worker seen from outside: its log, probes, metrics and live page."""
