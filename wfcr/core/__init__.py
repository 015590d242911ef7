"""The problem, its tables, layouts, the check, and the record of a run."""
