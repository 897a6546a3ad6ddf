"""Problem, Plan, the cost and the rules: plain data that imports nothing else of ours."""
