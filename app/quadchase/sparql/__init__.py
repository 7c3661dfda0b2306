"""SPARQL queries and updates. What they mean is decided here, and each executor has a folder that runs them."""
