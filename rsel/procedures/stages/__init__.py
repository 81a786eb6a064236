"""Stages that several procedures share; each is a function from state to state."""
