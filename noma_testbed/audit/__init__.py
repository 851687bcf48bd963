"""Checks that a recorded run's APs did not coordinate. `docs/audit.md` says what that proves."""
