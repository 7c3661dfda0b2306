"""Rules whose bodies run as queries: their order, their evaluation, and what a change does to their conclusions."""
