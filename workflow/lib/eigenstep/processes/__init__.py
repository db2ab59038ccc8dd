"""What is modelled: rates, formulas, reactions, the catalogue and the Liouvillian."""
