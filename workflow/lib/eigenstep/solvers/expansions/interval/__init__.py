"""`spectral` for a process with 2A → A or 2A → 0, on the interval 0 ≤ x = ψ/L ≤ 1."""
