"""The scores, charts and progress that the pages of ``your_data`` show."""
