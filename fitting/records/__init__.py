"""A programme's own spreadsheets, as the model's datasets. Every row is used, or listed with a reason."""

from fitting.records.counts import read_sets
from fitting.records.mapping import RecordMapping, answered, save_mapping
from fitting.records.questions import Choice, OpenQuestions, Question
from fitting.records.recapture import read_mark_recapture
from fitting.records.removals import Records, read_records
from fitting.records.sheets import Reading
from fitting.records.sites import list_sites
from fitting.records.size_at_age import read_size_at_age
from fitting.records.sorting import sort_sheets

__all__ = [
    "Choice",
    "OpenQuestions",
    "Question",
    "Reading",
    "RecordMapping",
    "Records",
    "answered",
    "list_sites",
    "read_mark_recapture",
    "read_records",
    "read_sets",
    "read_size_at_age",
    "save_mapping",
    "sort_sheets",
]
