"""The published tables, computed anew by the code that prices trades."""
