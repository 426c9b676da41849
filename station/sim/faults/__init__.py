"""The long fault simulation: a territory runs its timetable over a bad network."""
