"""DSM-BOCD beside its paper and its targets."""
