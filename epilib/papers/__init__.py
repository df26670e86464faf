"""Each paper's whole protocol, and the scorecard of what it published against what comes out."""
