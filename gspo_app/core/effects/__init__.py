"""How much a cause changes an outcome, where the graph allows one to say."""
