"""The check of a whole proof, in exact rationals and Arb. It shares no arithmetic with the solver.

docs/proofs.md gives the format and the rules. Start reading at `check.py`.
"""
