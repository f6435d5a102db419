"""One input from end to end, with no terminal and no batch.

Each module is an operation, which `job.perform` runs. The folders serve them.
"""
