"""The games that shocks within a budget can explain."""
