"""The tabs and side panels: thin views of the document."""
