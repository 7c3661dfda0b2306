"""What the quads mean: regimes, bridge rules and the settings of contexts."""
