"""What we add to the paper's search, which is in `core.gspo`. `driver` joins the stages.

`boss` is the default start, and `colliders` orients edges by tests. `refine` models hidden causes,
and `perturb` leads it out of local optima. `joint` adds nodes for experimental conditions, and
`obey` enforces background knowledge.
"""
