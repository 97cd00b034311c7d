"""Arrays in, arrays out. Each query has a folder, and they share `diffusion`, `structures` and
`runtime`."""
