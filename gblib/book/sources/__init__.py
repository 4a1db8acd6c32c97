"""A book's files: its chapters, notebooks, their parameters and their twins."""
