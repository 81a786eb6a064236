"""Calling a simulator once: a function by its signature, a program by its command."""
