"""The diffusion models, and the reverse-reachable samples drawn from them."""
