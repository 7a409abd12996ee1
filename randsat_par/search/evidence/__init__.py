"""What an answer rests on: a verified model or cost, a proof, or a core."""
