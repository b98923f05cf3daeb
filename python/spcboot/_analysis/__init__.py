"""Questions that take many designs, or a process that is given."""
