"""An electromagnetic-transient model of one transformer, its network and its instruments."""
