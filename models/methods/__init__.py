"""Research methods. Nothing here is imported or compiled unless a method is asked for."""
