"""From trapping records to a posterior."""
