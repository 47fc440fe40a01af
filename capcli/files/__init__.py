"""From bytes to validated models, with the file and line of each error."""
