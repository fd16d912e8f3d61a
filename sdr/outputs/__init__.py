"""Where results go: reports, files and the network."""
