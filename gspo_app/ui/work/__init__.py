"""The open document, the background jobs on it, its files and recovery copy, and the base class
and dialogs of the panels that show it.
"""
