"""The one door to Ipopt and HiGHS."""
