"""The MMS server: libiec61850 in a supervised child process. `services.mms.server` is the way in."""
