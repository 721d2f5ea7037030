"""Faust and aiokafka, fitted to batches and transactions. Only this package imports them.

Faust gives the group membership, the assignment of partitions with their changelogs and standbys,
the agents and the RocksDB tables. Its per-record fetch loop, its offset commits and its recovery
are replaced, by way of private names that tests/worker/test_private_names.py lists.
"""
