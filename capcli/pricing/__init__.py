"""From trades to periods, the dispatcher, and one small pricer per method."""
