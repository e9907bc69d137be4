"""Records of runs, and the results folder that holds them."""
