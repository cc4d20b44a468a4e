"""The files that GSPo writes: graphs, tables, knowledge, projects and the report.

Each format has a module, and `exchange` lists those that a result can be exported in.
"""
