"""Small stand-alone simulators, right and with one ordinary bug each."""
