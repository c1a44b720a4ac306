"""The MMS server: libiec61850 in a supervised child process. `ied.services.mms.server` is the way in."""
