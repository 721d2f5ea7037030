"""Clients, topics and the local broker. Nothing here knows about Faust."""
