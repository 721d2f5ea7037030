"""Programs that each consume one topic in a process of their own, and report what it cost."""
