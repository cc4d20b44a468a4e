"""From a table's rows to cases, and the design of the study that they come from.

Cases have subjects, times, trends, weights and conditions. A study has visits, clusters, blocks
and arms.
"""
