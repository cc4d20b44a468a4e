"""How much one variable changes another: the question, its answer, its doubts and its words."""
