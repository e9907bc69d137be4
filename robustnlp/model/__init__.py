"""From a Pyomo model to a System of CasADi functions."""
