"""The period-end pack: what `report` says in words, charts and tables, and its HTML page."""
