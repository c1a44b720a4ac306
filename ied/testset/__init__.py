"""A software test set: sampled values out, GOOSE in, test plans, and watching the wire."""
