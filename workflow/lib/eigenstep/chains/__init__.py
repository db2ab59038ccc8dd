"""Algorithms on a finite continuous-time Markov chain. They know no process, formula or species."""
