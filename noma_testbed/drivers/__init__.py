"""The ways to drive a run: in this process, or with one process for each AP."""
