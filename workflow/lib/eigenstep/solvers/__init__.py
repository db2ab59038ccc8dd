"""One method per file, behind the interface in `interface` and the table in `methods`."""
