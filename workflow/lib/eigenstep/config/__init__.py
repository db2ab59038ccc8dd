"""What users write: text, YAML, tables and axes, and the checks on them."""
