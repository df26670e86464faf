"""The data sets that are downloaded, a file for each source. `catalogue` gives them their names."""
