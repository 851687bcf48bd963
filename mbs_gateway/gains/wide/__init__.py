"""Tables with one AP a row."""
