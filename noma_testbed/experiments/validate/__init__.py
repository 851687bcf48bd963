"""Whether a network needs coordination: a policy against `central`, case by case."""
