"""What all intervals share: the panel of past cuts, its features, and the error model."""
