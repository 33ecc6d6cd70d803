"""The smallest shocks that mend each block, which two engines build on."""
