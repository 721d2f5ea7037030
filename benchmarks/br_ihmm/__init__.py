"""BR-iHMM against its targets and its paper. Run `python -m benchmarks.br_ihmm`."""
