"""Settings from history: fitted parameters, and the sensitivity that meets an alert budget."""
