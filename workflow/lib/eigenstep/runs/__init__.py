"""What is stored and what is stale: shards, digests, locks and Parquet tables."""
