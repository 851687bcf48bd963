"""Tables with one measurement a row, and K7 traces."""
