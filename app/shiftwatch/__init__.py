"""The Shiftwatch application. Its commands, settings, routes and events are the public surface."""
