"""How fluctuations scale with time: DFA, spectra and entropy."""
