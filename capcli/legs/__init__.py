"""What trades pay, as arrays: periods with a notional, a rate and a payoff, and the rights that tie them together."""
