"""`central`: a controller that pools every AP's outcomes. See `docs/builtin-policies.md`."""
