"""Five ways from samples to a phasor, behind the one interface in `bank`, and a differential that uses any of them."""
