"""A grid of fits, searches and scorings, run as independent tasks on local processes or on Dask.

`grid` reads the file, `tasks` plans from it, `running` hands the tasks to `workers`, `work` is what a worker
does, and `store` keeps what comes back.
"""
