"""What surrounds the tabs: the menus with their exports and help, the side bar, the inspector
with its overview of the findings and its plot of a pair, and the progress strip.
"""
