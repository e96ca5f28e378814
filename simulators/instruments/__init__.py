"""The instruments' far side of the wire: their command languages and state."""
