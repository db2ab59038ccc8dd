"""The public functions: each checks its input and calls one solver or analysis.

The analyses and pandas are imported where they are used, which keeps `import eigenstep` quick.
"""
