"""The stages of the pipeline, one per file. Each reads tables and writes tables."""
