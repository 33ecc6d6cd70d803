"""Thin commands: parse the options, call one function, print."""
