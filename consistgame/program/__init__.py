"""The one Program, and how data, options and properties are assembled into it."""
