"""What is modelled: formulas, rates, reactions, the catalogue and the reachable states."""
