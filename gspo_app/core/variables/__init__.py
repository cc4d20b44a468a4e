"""The one stage from columns to variables: latent variables, definitions and times to an event.

`prepare.py` runs it. Everything after it works on its `Variables`.
"""
