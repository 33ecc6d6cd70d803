"""Results as console tables and plots."""
