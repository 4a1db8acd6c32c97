"""The site: a Sphinx extension that gives Jupyter Book the executed notebooks and the verdicts."""

STAMP = ".gblib-site"  # marks a folder as a site of ours, which a later build may replace
HANDOVER = "GBLIB_FINDINGS"  # names a file of findings, when the command line has made them
