"""The Faust application: Kafka records in; events, dead letters and state out, exactly once."""
