"""Stage 1: users' tables as text, however they were saved: CSV, TSV, xlsx or a DataFrame. Not public.

table = read_table("traps.csv", {"date": ("pull date", "date"), "count": ("count", "crabs")})
table.require("count")
table.numbers("count", low=0, whole=True), table.dates("date")  # Series indexed by the file's row numbers
"""

from fitting.records.tables.dates import DateOrder
from fitting.records.tables.names import HAND, fold, recognise_gear
from fitting.records.tables.reading import Source, read_table
from fitting.records.tables.table import Table

__all__ = ["HAND", "DateOrder", "Source", "Table", "fold", "read_table", "recognise_gear"]
