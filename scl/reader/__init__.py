"""From an SCL file of any edition to the data tree of each IED. Start reading at `document`."""
