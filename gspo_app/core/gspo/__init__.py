"""The paper: Bernstein, Saeed, Squires and Uhler (2020). Begin with `algorithm2`.

`posets` is the space of the search, and `imap` maps a poset to its DMAG. `starts` has the three
starts, and `walk` is Algorithm 2 as the app runs it. `sparsest` has Theorem 2 and Algorithm 1.
What we add to the paper is in `core.search`.
"""
