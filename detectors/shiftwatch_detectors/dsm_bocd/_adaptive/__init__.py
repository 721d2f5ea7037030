"""The default method: DSM-BOCD on the surprises of a baseline that learns the dependence."""
