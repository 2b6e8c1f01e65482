"""From the names on a command line to a field or a layer."""
