"""The chores that the notebooks of ``your_data`` share. They change with those notebooks."""
