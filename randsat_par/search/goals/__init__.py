"""What a search is for. Each goal gives the pipeline the steps that are its own."""
