"""Reads the files that users have, for `detect`, `fit` and `replay`."""
