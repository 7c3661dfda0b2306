"""All that reaches other servers: SERVICE, LOAD and remote JSON-LD contexts, within the addresses that are allowed."""
