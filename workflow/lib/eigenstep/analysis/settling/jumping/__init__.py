"""Long-time quantities of a process with longer jumps, which has no detailed balance."""
