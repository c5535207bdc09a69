"""The paper's method: nested rules, index sets, surpluses, Algorithms 1 and 2 and the indicator."""
