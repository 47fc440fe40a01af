"""A module for each family of trades: its fields, its legs, its methods and its match on a successor index."""
