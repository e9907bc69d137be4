"""Speed and scale, each measured beside what it is compared with."""
