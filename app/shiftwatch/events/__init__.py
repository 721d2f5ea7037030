"""The events that users receive, and the rules that choose them."""
