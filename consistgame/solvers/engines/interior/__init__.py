"""An interior-point method for polynomial cones."""
