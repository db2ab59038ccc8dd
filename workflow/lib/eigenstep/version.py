"""The version of the package."""

__version__ = "0.3.0"

# In the jobs of `verify --recompute`, this environment variable holds the version of the archive.
RECOMPUTING = "EIGENSTEP_RECOMPUTING"
