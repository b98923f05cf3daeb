"""The joint model: which columns go together, their fits, and the processes that they imply."""
