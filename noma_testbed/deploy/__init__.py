"""Containers and several machines: what `noma deploy` writes, and what runs in the containers."""
