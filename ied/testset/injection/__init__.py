"""A software test set: sampled values out in real time, and the IED's GOOSE back."""
