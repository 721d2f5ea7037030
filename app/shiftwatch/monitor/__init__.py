"""Columns and per-key state in, events out. No I/O: the worker and `detect` both call this."""
