"""The live IED: its links, its real-time thread, its MMS server and its front panel. `service` joins them."""
