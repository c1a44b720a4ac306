"""The IEC 61850 tree and the way logical nodes are declared."""
