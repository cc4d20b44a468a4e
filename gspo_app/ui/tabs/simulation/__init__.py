"""The Simulation tab: Simulate, Studies, and the form for a model that they share."""
