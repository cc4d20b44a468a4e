"""The numerical half of effects: regressions in the data's own units.

Nothing here decides what to hold fixed, and nothing makes a sentence. `core.effects` does both.
"""
