const PREFIX = "PREFIX : <http://example.org/>\n\n";

export const GENERAL = {
  "Some quads of every context": "SELECT * { { ?s ?p ?o } UNION { GRAPH ?context { ?s ?p ?o } } }\nLIMIT 100",
  "A graph to draw": "CONSTRUCT { ?s ?p ?o . GRAPH ?context { ?a ?b ?c } }\nWHERE { { ?s ?p ?o } UNION { GRAPH ?context { ?a ?b ?c } } }\nLIMIT 30",
  "Classes by size": "SELECT ?class (COUNT(DISTINCT ?x) AS ?members)\nWHERE { { ?x a ?class } UNION { GRAPH ?context { ?x a ?class } } }\nGROUP BY ?class\nORDER BY DESC(?members)",
};

// For the bundled example, which has this context.
export const BUNDLED_CONTEXT = "http://example.org/council";
export const BUNDLED = {
  "Where do the sources disagree?": `${PREFIX}SELECT ?water ?saysPolluted ?saysClean
WHERE {
  GRAPH ?saysPolluted { ?water a :Polluted }
  GRAPH ?saysClean { ?water a :Clean }
}
ORDER BY ?water ?saysPolluted`,
  "Which waters have a cause to investigate?": `${PREFIX}# Nobody has named the cause at the pond, but a rule says that there is one.
SELECT DISTINCT ?water
WHERE { GRAPH :council { ?water :pollutedBy [ a :MatterToInvestigate ] } }`,
  "Which causes are known by name?": `${PREFIX}# Set Answers to "with invented nodes" to see the others.
SELECT ?water ?cause
WHERE { GRAPH :council { ?water :pollutedBy ?cause } }`,
  "What lies downstream of pollution?": `${PREFIX}SELECT ?below ?source
WHERE { GRAPH :council { ?below :atRiskFrom ?source } }`,
};
