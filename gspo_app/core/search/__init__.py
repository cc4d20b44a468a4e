"""The search for a DMAG. `driver` joins its stages.

The starts are in `boss` and `mindegree`, the GSPo walk is in `gspo`, and the searches over posets
are in `posets`. `colliders` orients edges by tests, and `refine` models hidden causes. `joint` adds
nodes for experimental conditions, and `obey` enforces background knowledge.
"""
