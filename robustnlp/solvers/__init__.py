"""The interface to Ipopt and HiGHS, through which every solve is counted."""
