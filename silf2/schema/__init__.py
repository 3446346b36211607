"""The building blocks of a case: validated models, units, formulas and values."""
