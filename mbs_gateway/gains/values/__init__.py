"""What a file's numbers mean: their unit, those that stand for none, and repeats over time."""
