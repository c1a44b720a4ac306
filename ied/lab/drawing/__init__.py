"""The single-line diagram as shapes with coordinates: `bays` finds its parts, `sketches` draws each, `layout` all."""
