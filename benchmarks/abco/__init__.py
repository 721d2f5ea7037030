"""ABCO on the experiments of its paper, on streams, and its cost."""
