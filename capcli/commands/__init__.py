"""What each command does: from files to a result. The command line and the Python functions both call these."""
