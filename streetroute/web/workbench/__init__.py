"""A study in the browser: forms that write the commands' own files, and a process that runs them."""
