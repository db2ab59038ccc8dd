"""Snakemake, deaf to the terminal and interrupted by SIGUSR1 alone. Run as a script.

Snakemake cancels its jobs on a KeyboardInterrupt, but gives that up on a second one, and a hang-up
kills it outright. It stays in eigenstep's process group, so that Ctrl-Z and `kill -9` reach all of
the run, and so it and its children have to ignore the signals that eigenstep answers for them.
"""

import runpy
import signal
import threading

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    finally:
        # Its scheduler leaves timers behind, for which Python would wait a second before exiting.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
