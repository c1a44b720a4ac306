"""Secondary injection: records, captures and states as the samples that a relay's streams must carry."""
