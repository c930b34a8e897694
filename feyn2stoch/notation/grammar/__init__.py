"""One grammar for all that users type as a formula: actions, equations, observables and values.

Text becomes `tokens`, those become a tree by `grammar.lark`, and `meaning` makes a SymPy formula of
the tree. Nothing that a user types is ever run.
"""
