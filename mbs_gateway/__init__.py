"""The macro base station: scenario, radio model, engine, server and recorder."""
