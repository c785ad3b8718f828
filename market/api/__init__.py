"""What users call: functions that do the work and then write it up."""
