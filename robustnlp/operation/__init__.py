"""Free recourse: the recourse controls z are chosen afresh at each value of the parameters.

A design holds if for every s there is a z with G(y, u, z, s) ≤ 0 (Halemane and Grossmann, 1983).
"""
