"""The constraints: what a placement may not do.

To add one, write a `Constraint` here and its `ConstraintCheck` in kernel/constraints, and list it
in `ConstraintSet`. Every method then keeps it, since all moves and repairs go through that set.
"""
