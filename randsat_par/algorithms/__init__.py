"""The search algorithms, one a module. They know nothing of threads or Ray."""
