"""Config, grid, stages, Parquet tables and archives."""
