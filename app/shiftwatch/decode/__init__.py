"""Kafka records in, columns out."""
