"""The streets of one area: drives, walks and traffic. It knows nothing of files or solvers."""
