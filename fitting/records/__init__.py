"""A programme's own spreadsheets, as the model's datasets. Every row is used, or listed with a reason."""

from fitting.records.recapture import read_mark_recapture
from fitting.records.removals import Records, read_records
from fitting.records.sheets import Reading
from fitting.records.size_at_age import read_size_at_age

__all__ = ["Reading", "Records", "read_mark_recapture", "read_records", "read_size_at_age"]
