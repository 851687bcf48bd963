"""Checks that a recorded run's APs did not coordinate. `docs/validate.md` gives the limits."""
