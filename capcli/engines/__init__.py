"""From legs and a market to values, with a module for each method. Nothing here knows a product."""
