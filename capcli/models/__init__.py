"""Mathematics on plain arrays. Nothing here knows a file, a date or a trade."""
