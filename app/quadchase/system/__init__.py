"""QuadSystem: transactions, settings, and the rdflib Dataset."""
