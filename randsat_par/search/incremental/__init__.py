"""Many queries about one formula that grows.

`session` asks a lasting CaDiCaL first, and the `portfolio` if a query proves hard. `store` has the formula
as it was given, and checks each model. `translation` makes clauses of its constraints.
"""
