"""Where the nodes and edges of a picture go: by Graphviz, in bands of time, or in rings."""
