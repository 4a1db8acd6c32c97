"""What a paper claims, the rule that gives each claim its verdict, and what was last recorded."""
