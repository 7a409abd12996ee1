"""What the kernels are made of: compilation, the 512-lane type, random streams and stopping."""
