"""Publishes the data tree and its events to an MQTT broker. Nothing is ever subscribed to."""
