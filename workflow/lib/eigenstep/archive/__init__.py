"""Archives: RO-Crates that hold a run, and their verification."""
