"""`ied train`: from labelled cases to weights, through the kernels that use them."""
