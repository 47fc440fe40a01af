"""Calendars, tenors, day counts, schedules and index conventions, on arrays of dates."""
