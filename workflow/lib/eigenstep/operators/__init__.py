"""Doi–Peliti: the algebra, the Liouvillian, its SDE and Hamiltonian, and their notation."""
