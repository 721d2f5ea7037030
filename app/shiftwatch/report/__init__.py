"""Pictures of a backtest: a self-contained page, or a PNG."""
