"""Run notebooks through papermill, side by side, and keep the runs that are still good."""
