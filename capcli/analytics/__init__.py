"""What is asked of a valued book: Greeks, risk, hedges, scenarios, cashflows, implied vols and the transition."""
