"""What follows from a process: moments, expectations, paths, long times and first passage."""
