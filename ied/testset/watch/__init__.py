"""`ied watch`: the GOOSE and sampled values on a wire, compared with an SCL file."""
