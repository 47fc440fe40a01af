"""The Pydantic models of trades, markets and shocks, and how their values are spelt."""
