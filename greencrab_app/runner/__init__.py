"""Many tasks, run resumably on local processes or on Dask."""
