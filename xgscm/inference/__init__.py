"""emcee's ensembles, a proposal for them, and their diagnostics."""
