"""The paper's method and its standard Bayesian baseline: one recursion over pluggable families."""
