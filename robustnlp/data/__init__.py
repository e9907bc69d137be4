"""Tables from files, and uncertainty from measurements."""
