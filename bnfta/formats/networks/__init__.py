"""Bayesian-network formats: BIF, XMLBIF, Hugin NET, GeNIe XDSL, and pgmpy objects."""
