"""The ticks and load presets on real and simulated feeds, with changes planted in them."""
