"""What makes an answer trusted: its check, rays, and the replay of stored proofs."""
