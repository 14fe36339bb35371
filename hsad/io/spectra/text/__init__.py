"""Tables of numbers in text, whatever their encoding, separator and decimal mark."""
