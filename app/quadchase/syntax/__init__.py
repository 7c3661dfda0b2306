"""Text to model and back: RDF documents, SPARQL and rules."""
