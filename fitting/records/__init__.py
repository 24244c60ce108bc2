"""A programme's own spreadsheets, as the model's datasets. Every row is used, or listed with a reason."""

from fitting.records.ledger import Reading
from fitting.records.mapping import RecordMapping, answered, save_mapping
from fitting.records.questions import Choice, OpenQuestions, Question
from fitting.records.readers.counts import read_sets
from fitting.records.readers.covariates import read_covariate
from fitting.records.readers.recapture import read_mark_recapture
from fitting.records.readers.removals import Records, read_records
from fitting.records.readers.sites import list_sites
from fitting.records.readers.size_at_age import read_size_at_age
from fitting.records.readers.sorting import sort_sheets

__all__ = [
    "Choice",
    "OpenQuestions",
    "Question",
    "Reading",
    "RecordMapping",
    "Records",
    "answered",
    "list_sites",
    "read_covariate",
    "read_mark_recapture",
    "read_records",
    "read_sets",
    "read_size_at_age",
    "save_mapping",
    "sort_sheets",
]
