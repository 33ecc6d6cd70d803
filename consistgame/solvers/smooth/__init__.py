"""Level sets of smooth convex functions within linear walls: searches, and their check."""
