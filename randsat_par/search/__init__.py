"""One search. `pipeline` takes it through its stages, and the folders hold those."""
