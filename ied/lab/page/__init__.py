"""The station page: what it shows of a lab, and what it can do to one."""
