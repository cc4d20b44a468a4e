"""The design of a study: its subjects, visits, clusters, blocks, arms and copies, decided once."""
