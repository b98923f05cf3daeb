"""What is learnt from Phase I: its mean, its model, its doubts and its innovations."""
