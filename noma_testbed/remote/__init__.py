"""`noma run --hosts`: one run on several machines, started and followed from the user's own.

`launcher` holds an `ssh` connection to a `steward` on each host. A steward installs the testbed,
starts the commands of its bundle, and returns their output and results. What the gateway would
show, it prints for the launcher instead (`relay`).

`steward`, `cache` and `channel` are sent to a bare Python as text, so besides each other they
import only the standard library.
"""
