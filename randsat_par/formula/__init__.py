"""Formulas: their arrays, DIMACS in and out, simplification, generators and the model check."""
