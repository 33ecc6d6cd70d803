"""The formulas of --define and --where. They are parsed, and never run as code."""
