"""The window and all that it draws. Only this package imports Qt.

`startup` starts Qt and `window` assembles the parts: `frame` surrounds the `tabs`, `work` holds
the open document and its jobs, and `drawing` and `widgets` serve them all.
"""
