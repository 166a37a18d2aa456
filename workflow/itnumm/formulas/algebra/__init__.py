"""Rewrite a parsed formula: as a sum of terms, in powers of the momenta, or with less rounding."""
