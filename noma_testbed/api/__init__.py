"""What `noma_testbed` exports: runs, sweeps and validations from Python, with their reports."""
