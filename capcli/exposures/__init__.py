"""Risk per quote, scenarios and hedges."""
